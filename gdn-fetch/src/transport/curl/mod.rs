//! Sends a build's requests with the system's curl, so that no TLS crate has to be compiled.
//!
//! curl gets all its options on its standard input, and copies the answer to its standard output as it arrives. The
//! same code as in the built-in client then reads that answer.

mod exit;
mod options;
mod process;
mod program;
mod trust;

use std::io::{self, BufReader, Read};
use std::sync::OnceLock;

use gdn_base::Error;
use gdn_base::supply::transport::{RawRequest, RawResponse, SendError, Transport};

use super::message::{BUFFER_LEN, Framing, Head, describe};
use options::Options;
use process::Process;
use program::Program;
use trust::Trust;

#[derive(Default)]
pub(super) struct Curl {
    /// Looked up at the first request, so a build that downloads nothing needs no curl.
    program: OnceLock<Result<Program, Error>>,
}

impl Transport for Curl {
    fn send(&self, request: &RawRequest<'_>) -> Result<RawResponse, SendError> {
        let program = self.program.get_or_init(Program::find).as_ref();
        let program = program.map_err(|error| SendError::Setup(error.clone()))?;
        let trust = Trust::of(request, &program.env).map_err(SendError::Setup)?;
        let (options, mut refusals) = (Options::of(request)?, Vec::new());
        // A certificate is refused before anything is sent, so the server still gets only one request.
        for choice in &trust.choices {
            match run(program, request, &[options.as_bytes(), choice.as_bytes()].concat()) {
                Err(SendError::UntrustedServer(why)) if refusals.contains(&why) => {}
                Err(SendError::UntrustedServer(why)) => refusals.push(why),
                outcome => return outcome,
            }
        }
        Err(SendError::UntrustedServer(refusals.join("; ")))
    }
}

fn run(program: &Program, request: &RawRequest<'_>, options: &[u8]) -> Result<RawResponse, SendError> {
    let process = Process::start(program.command(), options, request.timeout)
        .map_err(|cause| SendError::Setup(program::cannot_start(&cause)))?;
    let mut output = BufReader::with_capacity(BUFFER_LEN, process);
    let failure = |cause: io::Error| match exit::Failure::within(&cause) {
        Some(failure) => failure.to_send_error(request),
        None => SendError::Interrupted(describe(&cause)),
    };
    let head = Head::read(&mut output).map_err(failure)?;
    let framing = head.framing().map_err(failure)?;
    output.get_ref().stop_timer();
    Ok(head.with_body(Box::new(Body { framing, output })))
}

struct Body {
    framing: Framing,
    output: BufReader<Process>,
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.output.get_ref().start_timer();
        let outcome = self.framing.read(&mut self.output, buffer);
        self.output.get_ref().stop_timer();
        outcome
    }
}
