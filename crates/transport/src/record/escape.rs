//! Escapes for the notes that a plain line cannot carry.

/// Whether `c` could end a line or steer a terminal.
pub(super) fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}')
}

/// Whether the reader trims `c` from a line's ends. After a power cut, a file can end in zeros.
pub(super) fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\0')
}

pub(super) fn is_needed(text: &str) -> bool {
    text.contains(is_control) || text.trim_matches(is_padding) != text
}

pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for (at, c) in text.char_indices() {
        let is_at_an_end = at == 0 || at + c.len_utf8() == text.len();
        match c {
            '\\' | '\n' | '\r' | '\t' => escaped.extend(c.escape_default()),
            _ if is_control(c) || is_at_an_end && is_padding(c) => {
                escaped.extend(c.escape_unicode());
            }
            _ => escaped.push(c),
        }
    }
    escaped
}

pub(super) fn unescape(escaped: &str) -> Option<String> {
    let (mut text, mut rest) = (String::new(), escaped);
    while let Some((plain, escape)) = rest.split_once('\\') {
        let (c, after) = match escape.split_at_checked(1)? {
            ("\\", after) => ('\\', after),
            ("n", after) => ('\n', after),
            ("r", after) => ('\r', after),
            ("t", after) => ('\t', after),
            _ => {
                let (digits, after) = escape.strip_prefix("u{")?.split_once('}')?;
                (char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, after)
            }
        };
        text.push_str(plain);
        text.push(c);
        rest = after;
    }
    Some(text + rest)
}
