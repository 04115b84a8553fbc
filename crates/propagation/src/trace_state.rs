//! The W3C `tracestate` list.

use helioscope_diagnostics::Throttle;
use tracing_api::HeaderSource;

use crate::text::{report_malformed, trim};

const MAX_MEMBERS: usize = 32;
/// The specification asks for at least 512. Every exported span carries a copy.
const MAX_LENGTH: usize = 4096;
const LARGE_MEMBER: usize = 128;
/// Twice the longest valid list, which leaves room for whitespace.
const MAX_INPUT: usize = 32 * 1024;

/// The list in a request's headers; empty if there is none or it is invalid.
pub(crate) fn read(headers: &dyn HeaderSource) -> String {
    let mut joined = Some(String::new());
    headers.for_each_value("tracestate", &mut |value| {
        joined.take_if(|joined| joined.len() + value.len() > MAX_INPUT);
        if let Some(joined) = &mut joined {
            joined.extend([value, ","]);
        }
    });
    joined.as_deref().and_then(clean).unwrap_or_else(|| {
        report_malformed("tracestate");
        String::new()
    })
}

/// The list without whitespace, empty members and repeated keys; none if any member is invalid.
pub(crate) fn clean(list: &str) -> Option<String> {
    let mut members: Vec<(&str, &str)> = Vec::new();
    for (index, member) in list
        .split(',')
        .map(trim)
        .filter(|member| !member.is_empty())
        .enumerate()
    {
        let (key, value) = member.split_once('=')?;
        if index == MAX_MEMBERS || !is_key(key) || !is_value(value) {
            return None;
        }
        if members.iter().all(|(held, _)| *held != key) {
            members.push((key, member));
        }
    }
    let mut members: Vec<&str> = members.into_iter().map(|(_, member)| member).collect();
    while members.iter().map(|member| member.len() + 1).sum::<usize>() > MAX_LENGTH + 1 {
        static TRUNCATIONS: Throttle = Throttle::new();
        TRUNCATIONS.warn(format_args!(
            "a `tracestate` list is over {MAX_LENGTH} characters; members were left out"
        ));
        let large = members
            .iter()
            .rposition(|member| member.len() > LARGE_MEMBER);
        members.remove(large.unwrap_or(members.len() - 1));
    }
    Some(members.join(","))
}

fn is_key(key: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit();
    key.len() <= 256
        && key.bytes().next().is_some_and(is_plain)
        && key
            .bytes()
            .all(|byte| is_plain(byte) || b"_*/@-".contains(&byte))
}

fn is_value(value: &str) -> bool {
    (1..=256).contains(&value.len())
        && value
            .bytes()
            .all(|byte| matches!(byte, b' '..=b'~') && byte != b'=')
}
