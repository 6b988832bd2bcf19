//! Joins byte strings into one, each prefixed by its length. A build's cache records use this encoding.

/// Returns `fields` as one string of bytes.
pub fn join(fields: &[&[u8]]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for field in fields {
        bytes.extend_from_slice(&(field.len() as u64).to_le_bytes());
        bytes.extend_from_slice(field);
    }
    bytes
}

/// Returns the fields that [`join`] was given, or `None` if `bytes` end within one.
pub fn split(mut bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let mut fields = Vec::new();
    while !bytes.is_empty() {
        let (len, rest) = bytes.split_first_chunk()?;
        let (field, rest) = rest.split_at_checked(u64::from_le_bytes(*len).try_into().ok()?)?;
        fields.push(field);
        bytes = rest;
    }
    Some(fields)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_come_back_and_damage_gives_other_fields_or_none() {
        let mut random = fastrand::Rng::with_seed(11);
        for _ in 0..1000 {
            let fields: Vec<Vec<u8>> =
                (0..random.usize(1..5)).map(|_| vec![random.u8(..); random.usize(..20)]).collect();
            let fields: Vec<&[u8]> = fields.iter().map(Vec::as_slice).collect();
            let mut bytes = join(&fields);
            assert_eq!(split(&bytes).as_ref(), Some(&fields));
            let at = random.usize(..bytes.len());
            assert_ne!(split(&bytes[..at]).as_ref(), Some(&fields));
            bytes[at] ^= random.u8(1..);
            assert_ne!(split(&bytes).as_ref(), Some(&fields));
        }
    }
}
