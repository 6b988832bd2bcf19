//! Normalises the host of a URL as the URL Standard specifies.

use std::net::{Ipv4Addr, Ipv6Addr};

use crate::syntax::escape::percent_decoded;

/// Returns a host in lower-case ASCII, or `None` when `text` is not a host.
pub(super) fn canonical(text: &str) -> Option<String> {
    if let Some(inner) = text.strip_prefix('[') {
        return Some(format!("[{}]", inner.strip_suffix(']')?.parse::<Ipv6Addr>().ok()?));
    }
    let name = percent_decoded(text).to_lowercase();
    let is_allowed = |c: char| c.is_alphanumeric() || "-._~!$&'()*+,;=".contains(c);
    // A DNS name has at most 253 characters, and each may take four bytes in UTF-8.
    if name.is_empty() || name.len() > 1024 || !name.chars().all(is_allowed) {
        return None;
    }
    let labels: Vec<&str> = name.strip_suffix('.').unwrap_or(&name).split('.').collect();
    let is_numeric = |label: &&str| {
        label.strip_prefix("0x").is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))
            || !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_digit())
    };
    if labels.last().is_some_and(is_numeric) {
        return ipv4(&labels).map(|address| address.to_string());
    }
    Some(name.split('.').map(ascii_label).collect::<Vec<_>>().join("."))
}

/// Returns an address of up to four numbers. The last one fills all the bytes that are left, as in `127.1`.
fn ipv4(labels: &[&str]) -> Option<Ipv4Addr> {
    if labels.len() > 4 {
        return None;
    }
    let (last, leading) = labels.split_last()?;
    let mut octets = number(last)?.to_be_bytes();
    for (octet, label) in octets.iter_mut().zip(leading) {
        if *octet != 0 {
            return None;
        }
        *octet = number(label)?.try_into().ok()?;
    }
    Some(octets.into())
}

/// Returns a number as C writes it: decimal, octal after `0`, or hexadecimal after `0x`.
fn number(label: &str) -> Option<u32> {
    let (digits, radix) = match label.strip_prefix("0x") {
        Some("") => return Some(0),
        Some(digits) => (digits, 16),
        None if label.starts_with('0') => (label, 8),
        None => (label, 10),
    };
    if digits.starts_with('+') {
        return None;
    }
    u32::from_str_radix(digits, radix).ok()
}

/// Returns a label in Punycode (RFC 3492), unless it is ASCII. Unicode's mapping tables are not
/// applied, since they would be a third of every user's build.
fn ascii_label(label: &str) -> String {
    if label.is_ascii() {
        return label.to_owned();
    }
    let mut out: String = label.chars().filter(char::is_ascii).collect();
    let ascii_count = out.len() as u64;
    if ascii_count > 0 {
        out.push('-');
    }
    let points: Vec<u64> = label.chars().map(u64::from).collect();
    let (mut done, mut current, mut delta, mut bias) = (ascii_count, 128, 0, 72);
    while let Some(&next) = points.iter().filter(|&&point| point >= current).min() {
        delta += (next - current) * (done + 1);
        for &point in &points {
            if point < next {
                delta += 1;
            } else if point == next {
                push_number(&mut out, delta, bias);
                bias = adapted_bias(delta, done + 1, done == ascii_count);
                delta = 0;
                done += 1;
            }
        }
        delta += 1;
        current = next + 1;
    }
    format!("xn--{out}")
}

const BASE: u64 = 36;
const MAX_THRESHOLD: u64 = 26;

/// Appends `value` as a variable-length integer (RFC 3492, section 3.3).
fn push_number(out: &mut String, mut value: u64, bias: u64) {
    let digit = |value: u64| char::from(b"abcdefghijklmnopqrstuvwxyz0123456789"[value as usize]);
    for place in 1.. {
        let threshold = (place * BASE).saturating_sub(bias).clamp(1, MAX_THRESHOLD);
        if value < threshold {
            return out.push(digit(value));
        }
        out.push(digit(threshold + (value - threshold) % (BASE - threshold)));
        value = (value - threshold) / (BASE - threshold);
    }
}

fn adapted_bias(delta: u64, count: u64, is_first: bool) -> u64 {
    const FIRST_DAMPING: u64 = 700;
    const SKEW: u64 = 38;
    let mut delta = delta / if is_first { FIRST_DAMPING } else { 2 };
    delta += delta / count;
    let mut bias = 0;
    while delta > (BASE - 1) * MAX_THRESHOLD / 2 {
        delta /= BASE - 1;
        bias += BASE;
    }
    bias + BASE * delta / (delta + SKEW)
}
