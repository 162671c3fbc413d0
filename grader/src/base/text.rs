//! Turns the bytes of a user's file into text, however Windows or a spreadsheet saved it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Reads UTF-8, UTF-16 (with or without a byte-order mark) or Windows-1252, and drops the mark.
/// Bytes that make no sense become U+FFFD; line endings are left as they are.
pub fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // Converting a file that has a mark can give it a second one.
    text.trim_start_matches('\u{feff}').to_owned()
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // Mostly-ASCII text in UTF-16 has a zero in one half of each pair. The runs of zeros that a
    // serial port gives at reset fill both halves, and so count for neither.
    let pairs = || {
        bytes
            .chunks_exact(2)
            .take(1 << 15)
            .filter(|pair| *pair != [0, 0])
    };
    let mostly_zero =
        |half: usize| 2 * pairs().filter(|pair| pair[half] == 0).count() > pairs().count();
    if mostly_zero(1) {
        return UTF_16LE;
    }
    if mostly_zero(0) {
        return UTF_16BE;
    }
    // Windows-1252 hardly ever forms a valid UTF-8 sequence, so a few bad bytes among good
    // sequences are damage to a UTF-8 file.
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        if !chunk.valid().is_ascii() {
            good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        }
        bad += usize::from(!chunk.invalid().is_empty());
    }
    if bad > good { WINDOWS_1252 } else { UTF_8 }
}

#[cfg(test)]
mod tests {
    use super::decode;

    const TEXT: &str = "login,name\r\nstudent-01,Étudiant Ü 01 €\r\n";

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        for mark in ["", "\u{feff}"] {
            let marked = format!("{mark}{TEXT}");
            assert_eq!(decode(marked.as_bytes()), TEXT);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(
                    decode(&marked.encode_utf16().flat_map(order).collect::<Vec<_>>()),
                    TEXT
                );
            }
        }
        assert_eq!(decode(&encoding_rs::WINDOWS_1252.encode(TEXT).0), TEXT);
    }

    #[test]
    fn line_noise_does_not_change_the_encoding() {
        let noisy = [&[0; 501][..], TEXT.as_bytes(), &[0xff]].concat();
        assert!(decode(&noisy).contains(TEXT));
        assert_eq!(decode(&[]), "");
    }
}
