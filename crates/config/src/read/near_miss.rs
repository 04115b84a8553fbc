//! Typing mistakes in a section whose other keys belong to the application.

use super::candidate::{Candidate, children};
use super::describe;
use crate::Config;
use crate::names::{join, letters, shown};

/// Warns of each key that is one slip from a known key which is not set itself.
pub(crate) fn warn(config: &Config, section: &str, candidates: &[Candidate<'_>], known: &[&str]) {
    let keys = || children(candidates).filter(|key| !key.may_be_unrelated(section.is_empty()));
    let is_unset = |name: &&&str| keys().all(|key| key.style().strip(key.rest, name).is_none());
    for name in known.iter().filter(is_unset) {
        let meant: String = letters(name).collect();
        let is_slip = |head: &&str| {
            let written: String = letters(head).take(meant.len() + 2).collect();
            // `servers` and `ports` are other words.
            written.strip_suffix('s') != Some(&meant) && strsim::osa_distance(&written, &meant) == 1
        };
        let slip = keys().find_map(|key| {
            let mut heads = key.style().cuts(key.rest).take(4).map(|(head, _)| head);
            Some((key, heads.find(is_slip)?))
        });
        if let Some((key, head)) = slip {
            let problem = format!(
                "not one of Helioscope's keys; is {} meant?",
                join(section, name)
            );
            config.warn(describe(
                config,
                Some(key),
                section,
                &shown(&head.to_lowercase()),
                problem,
            ));
        }
    }
}
