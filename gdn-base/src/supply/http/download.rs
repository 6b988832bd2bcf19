//! Streams a file into the store, and decides whether its `Content-Encoding` is to be decoded.

use std::io::Read;
use std::time::Instant;

use super::encoding::{Encodings, GZIP_MAGIC};
use super::resume::Partial;
use super::{Failure, Http, Request, Response, Scrubber, body, disposition, github, substitute};
use crate::model::integrity::{Algorithm, Integrity};
use crate::model::source::{Source, has_file_extension};
use crate::model::url::Url;
use crate::project::lockfile::ContentEncoding;
use crate::supply::store::{PendingEntry, Served, Store};
use crate::support::error::{Error, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::stream;

/// Each encoding, with the ending of the files that are already in that format. Servers often label
/// such a file with the encoding.
const COMPRESSED_FILES: [(&str, &str); 3] = [("gzip", "gz"), ("br", ".br"), ("zstd", "zst")];

const CHECK_ADDRESS: &str = "check the address, with its version and its variant";

/// A file as a server sent it, not yet decoded or verified.
pub struct Download {
    /// The raw bytes.
    pending: PendingEntry,
    /// Set if the bytes look like a substitute for the file, such as a login page. It is returned unless they match
    /// the expected hash.
    substitute_error: Option<Error>,
    /// The name that the server suggests for the file.
    file_name: Option<String>,
    encodings: Encodings,
    /// Whether the encoding matches the file's extension, as `gzip` does for `a.tgz`.
    is_compressed_file: bool,
    is_joined: bool,
    /// The address that answered, with no secret in it.
    url: Url,
    store: Store,
    limits: Limits,
}

impl Http<'_> {
    /// Streams a file into `store`, and resumes it if it is cut off. `progress` gets the bytes so far and the
    /// announced total.
    pub fn download(
        &self,
        request: &Request<'_>,
        limits: Limits,
        store: &Store,
        progress: &dyn Fn(u64, Option<u64>),
    ) -> Result<Download> {
        let (mut kept, mut furthest) = (None, 0);
        let hash = if request.continues_part { request.checksum } else { None };
        if let Some(pending) = hash.and_then(|hash| store.resume(hash)) {
            // A run may have been killed after its last byte.
            if hash.is_some_and(|hash| pending.matches(hash)) {
                return Ok(Download::of_whole_part(pending, Url::configured(&request.url)?, store, limits));
            }
            (furthest, kept) = (pending.size(), Some(Partial::inherit(pending)));
        }
        let start = Instant::now();
        let outcome = self.with_retries(request, |url, scrubber| {
            let (mut response, mut partial) = self.start_or_resume(request, url, store, &mut kept)?;
            let failure = match body::read_into(&mut response, self.config, limits, &mut partial, progress) {
                Ok(()) => return Ok(self.describe(request, &response, partial, store, limits, scrubber)?),
                Err(failure) => failure,
            };
            // A server that restarts from the beginning each time, or is too slow, must still use up the retries.
            let size = partial.pending.size();
            let has_advanced = response.raw.status.code == 206
                && size > furthest
                && size >= body::MIN_DOWNLOAD_RATE * start.elapsed().as_secs();
            (kept, furthest) = (Some(partial), furthest.max(size));
            Err(match failure {
                Failure::Retryable(error, _) if has_advanced => Failure::AfterProgress(error),
                other => other,
            })
        });
        if let (Err(error), Some(partial)) = (&outcome, kept) {
            partial.keep_after(error);
        }
        outcome
    }

    /// Requests the rest of `kept` if it can be resumed, or else the whole file. Returns the
    /// response, and the bytes to which its body is appended. A failure leaves `kept` for the next
    /// attempt.
    fn start_or_resume(
        &self,
        request: &Request<'_>,
        url: &Url,
        store: &Store,
        kept: &mut Option<Partial>,
    ) -> Result<(Response, Partial), Failure> {
        let mut headers = vec![("accept-encoding", "identity".to_owned())];
        headers.extend(github::accept_header(url));
        let range = kept.as_ref().and_then(Partial::range_headers);
        let mut response =
            self.follow(request, url, &[&headers, range.as_deref().unwrap_or_default()].concat())?;
        if range.is_some() {
            let Response { raw, .. } = &response;
            if let Some(partial) =
                kept.take_if(|partial| raw.status.code == 206 && partial.join(&raw.headers))
            {
                return Ok((response, partial));
            }
            // Some servers send only the rest, and still answer 200.
            let total = kept.as_ref().and_then(|partial| partial.total).or(request.size);
            let is_whole = raw.status.code == 200 && total.is_some() && response.content_length() == total;
            if !is_whole {
                response = self.follow(request, url, &headers)?;
            }
        }
        if response.raw.status.code != 200 {
            return Err(refused_download(request, url, response).into());
        }
        if let Some(replaced) = kept.take() {
            // The new response may be shorter, such as a login page, so save the received bytes for
            // a later run.
            if response.content_length().is_none_or(|len| len < replaced.pending.size()) {
                replaced.keep();
            }
        }
        let partial = Partial::new(store.begin_for(request.checksum)?, &response, request.checksum.is_some());
        Ok((response, partial))
    }

    fn describe(
        &self,
        request: &Request<'_>,
        response: &Response,
        Partial { pending, headers, is_joined, .. }: Partial,
        store: &Store,
        limits: Limits,
        scrubber: &Scrubber,
    ) -> Result<Download> {
        let (asked, encodings) = (Url::configured(&request.url)?, Encodings::of(&headers));
        let url = Url::parse(&scrubber.text(&response.url.to_string())).unwrap_or_else(|| asked.clone());
        let mut head = head_of(pending.reader()?);
        if let Ok(decoded) = encodings.decode(pending.reader()?, &url) {
            head = head_of(decoded);
        }
        // A captive portal may gzip its page without a `Content-Encoding`.
        let inflated = head_of(flate2::read::GzDecoder::new(pending.reader()?));
        if substitute::is_web_page(&inflated) {
            head = inflated;
        }
        let suggested_name = headers.get("content-disposition").and_then(disposition::file_name);
        // An address such as `/download?id=7` has no file name, so try the suggested name and the
        // final address too.
        let name_at = |url: &str| Some(Source::Url(url.to_owned()).file_name()?.as_str().to_lowercase());
        let names = [
            name_at(&request.url),
            suggested_name.as_deref().map(str::to_lowercase),
            name_at(&url.to_string()),
        ];
        let name = names.into_iter().flatten().find(|name| has_file_extension(name)).unwrap_or_default();
        Ok(Download {
            substitute_error: substitute::detect(&asked, &response.url, &headers, &head)
                .map(|it| scrubber.error(it)),
            file_name: suggested_name.filter(|name| scrubber.text(name) == *name),
            is_compressed_file: COMPRESSED_FILES
                .iter()
                .any(|(encoding, ending)| encodings.is_only(encoding) && name.ends_with(ending)),
            pending,
            encodings,
            is_joined,
            url,
            store: store.clone(),
            limits,
        })
    }
}

impl Download {
    fn of_whole_part(pending: PendingEntry, url: Url, store: &Store, limits: Limits) -> Self {
        Self {
            pending,
            substitute_error: None,
            file_name: None,
            encodings: Encodings::default(),
            is_compressed_file: false,
            is_joined: false,
            url,
            store: store.clone(),
            limits,
        }
    }

    /// Returns whether it was resumed, so that its bytes come from more than one response.
    pub(crate) fn is_joined(&self) -> bool {
        self.is_joined
    }

    /// Returns the file's bytes, decoded if necessary, and the metadata from the response's
    /// headers.
    pub fn into_file(mut self, expected: Option<&Integrity>) -> Result<(PendingEntry, Served)> {
        let (file_name, is_encoded) = (self.file_name.take(), !self.encodings.is_empty());
        let as_sent = self.pending.digest(Algorithm::Sha512)?;
        let bytes = self.into_bytes(expected)?;
        let is_decoded = bytes.digest(Algorithm::Sha512)? != as_sent;
        let content_encoding = is_encoded.then_some(if is_decoded {
            ContentEncoding::Decoded
        } else {
            ContentEncoding::Ignored
        });
        Ok((bytes, Served { file_name, content_encoding }))
    }

    /// Returns the file's bytes. Some servers compress unasked, and some send a `Content-Encoding`
    /// without compressing. Of the raw and the decoded bytes, those with the `expected` hash win.
    /// If neither matches, the caller's check fails.
    fn into_bytes(self, expected: Option<&Integrity>) -> Result<PendingEntry> {
        let is_expected = |bytes: &PendingEntry| expected.is_some_and(|hash| bytes.matches(hash));
        if is_expected(&self.pending) {
            return Ok(self.pending);
        }
        if expected.is_some() && self.encodings.has_gzip() {
            // Some existing lockfiles pin only the first member of a gzip body.
            let first_member =
                self.save(&|| Ok(Box::new(flate2::read::GzDecoder::new(self.pending.reader()?))));
            if let Some(bytes) = first_member.ok().filter(is_expected) {
                return Ok(bytes);
            }
        }
        let decoded = match expected {
            None if self.substitute_error.is_some() => Ok(None),
            None if self.is_compressed_file => self.decode_if_compressed_twice(),
            _ => self.decode(),
        };
        match (decoded, self.substitute_error) {
            (Ok(Some(decoded)), _) if is_expected(&decoded) => Ok(decoded),
            (_, Some(error)) => Err(error),
            // The raw bytes are the file, so the caller's error should show their hash.
            _ if expected.is_some() && self.is_compressed_file => Ok(self.pending),
            (decoded, None) => Ok(decoded?.unwrap_or(self.pending)),
        }
    }

    /// Decodes the body. Returns `None` if it has no encoding.
    fn decode(&self) -> Result<Option<PendingEntry>> {
        if self.encodings.is_empty() {
            return Ok(None);
        }
        self.save(&|| self.encodings.decode(self.pending.reader()?, &self.url)).map(Some)
    }

    /// Decodes a compressed file that the server compressed again. Returns `None` if the header only describes the
    /// file itself.
    fn decode_if_compressed_twice(&self) -> Result<Option<PendingEntry>> {
        if !self.encodings.has_gzip() {
            return Ok(None);
        }
        let decoder = || self.encodings.decode(self.pending.reader()?, &self.url);
        if head_of(decoder()?).starts_with(&GZIP_MAGIC) {
            return self.decode();
        }
        let checked = stream::skip(decoder()?, self.limits.unpacked_size);
        checked.map(|_| None).map_err(|cause| self.encodings.damaged(&self.url, &cause))
    }

    /// Writes the output of `decoder` to a new entry, within the size limit. The output is measured
    /// first, so that a decompression bomb writes nothing.
    fn save<'a>(&self, decoder: &dyn Fn() -> Result<Box<dyn Read + 'a>>) -> Result<PendingEntry> {
        let damaged = |cause| self.encodings.damaged(&self.url, &cause);
        let max = self.limits.packed_size;
        if stream::skip(decoder()?, max.saturating_add(1)).map_err(damaged)? > max {
            let what = format!("the answer from `{}` is too large once it is decoded", self.url);
            return Err(self.limits.exceeded(Limit::PackedSize, &what));
        }
        let (mut decoder, mut decoded, mut buffer) = (decoder()?, self.store.begin()?, vec![0; 128 << 10]);
        loop {
            match decoder.read(&mut buffer).map_err(damaged)? {
                0 => return Ok(decoded),
                count => decoded.append(&buffer[..count])?,
            }
        }
    }
}

/// Returns as much of the start as can be read. Errors are left for the code that reads the rest.
fn head_of(reader: impl Read) -> Vec<u8> {
    stream::head(reader, substitute::HEAD_LEN)
}

/// Returns the error for a download of `asked` that was answered with something other than the file.
fn refused_download(request: &Request<'_>, asked: &Url, response: Response) -> Error {
    let (status, origin) = (response.raw.status.code, response.url.origin());
    let error = response.into_error();
    match status {
        // The usual hint, `gdn login` or `GDN_REGISTRY_TOKEN`, does not apply to a file outside a
        // registry.
        401 | 403 if request.registry.is_none() => {
            let if_missing = if status == 403 {
                format!("{CHECK_ADDRESS}, since object stores also answer so for a missing file; ")
            } else {
                String::new()
            };
            error.with_hint(format!(
                "{if_missing}for a private file, give a valid `token`, `username` and `password`, or `headers` \
                 for \"{origin}/\" under `registries` in `.goondanrc`, or a password in `~/.netrc`"
            ))
        }
        404 | 410 if request.registry.is_none() => error
            .with_hint(format!("{CHECK_ADDRESS}; a private file needs its credential under `registries`"))
            .with_details(github::private_release_advice(asked)),
        404 => error.with_details(github::private_release_advice(asked)),
        _ => error,
    }
}
