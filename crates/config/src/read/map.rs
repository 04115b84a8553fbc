//! Reading a map: deciding where each entry's name ends, which depends on the type of its values.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};

use serde::de::{DeserializeSeed, MapAccess, Visitor};

use super::candidate::{Candidate, Content, culprit};
use super::lessons::Slot;
use super::list::comma_separated;
use super::place::Place;
use super::problem::Problem;
use super::scalar::Scalar;
use super::shape::{Probe, Shape};
use crate::names::{join, letters, shown};

const EXPECTED: &str = "expected names with values, as a section or as name=value,name=value";

pub(super) fn read<'de, V: Visitor<'de>>(
    place: &Place<'_>,
    visitor: V,
) -> Result<V::Value, Problem> {
    place.refuse_blanks()?;
    let slot = Slot::items_of::<V>();
    let known_shape = place.reading.lessons.shape(slot);
    let mut names = Names {
        shape: known_shape.unwrap_or(Shape::Map),
        found: Vec::new(),
        strays: Vec::new(),
    };
    for &candidate in &place.candidates {
        if candidate.is_value() {
            names.add_inline(place, candidate)?;
        } else if candidate.is_list() && candidate.children().next().is_some() {
            return Err(place.refuse(candidate, "", EXPECTED));
        } else {
            candidate.children().for_each(|child| names.add("", child));
        }
    }
    let mut entries = names.into_entries();
    if known_shape.is_none()
        && let Some((name, _)) = entries.pop_first()
    {
        let shape = Cell::new(Shape::Scalar);
        let outcome = visitor.visit_map(Trial {
            name: &name,
            shape: &shape,
        });
        place.reading.lessons.learn_shape(slot, shape.get());
        return outcome;
    }
    let waiting = entries.into_iter().filter_map(|(name, candidates)| {
        // In `{token:abc}` YAML sees a name without a value.
        if let Some(&null) = candidates
            .iter()
            .find(|candidate| candidate.is_null() && name.contains([':', '=']))
        {
            place.warn(
                null,
                &shown(&name),
                "has no value, ignored; write `name: value`, with the space",
            );
        }
        let entry = place.child(&name, slot, candidates);
        entry.is_set().then_some((name, entry))
    });
    visitor.visit_map(Entries {
        waiting,
        current: None,
    })
}

/// Finds the name of the entry that each candidate belongs to.
struct Names<'a> {
    shape: Shape,
    found: Vec<(String, Candidate<'a>)>,
    /// Keys in which no field of the values' struct appears, each with the name so far.
    strays: Vec<(String, Candidate<'a>)>,
}

impl<'a> Names<'a> {
    fn add_inline(&mut self, place: &Place<'a>, candidate: Candidate<'a>) -> Result<(), Problem> {
        for pair in comma_separated(place.text_of(candidate)?.text) {
            // `Basic dG9rZW4=` is a secret that lacks its name, and must not become one.
            let pair = pair.split_once('=').filter(|(name, value)| {
                name.split_whitespace().count() == 1 && !value.trim_matches('=').is_empty()
            });
            let (name, value) = pair.ok_or_else(|| place.refuse(candidate, "", EXPECTED))?;
            self.found
                .push((name.trim().to_owned(), candidate.with_text(value.trim())));
        }
        Ok(())
    }

    /// Files `child`, whose written key continues the name `parent`.
    fn add(&mut self, parent: &str, child: Candidate<'a>) {
        let (style, whole) = (child.style(), (child.rest, ""));
        let is_mapping = matches!(child.content, Content::Branch(branch) if !branch.is_list);
        let nested = || child.at("").children();
        let cut = match self.shape {
            Shape::Open => Some(whole),
            Shape::Map if is_mapping => Some(whole),
            Shape::Map => Some(style.first_cut(child.rest)),
            Shape::Scalar => (!is_mapping).then_some(whole),
            Shape::List => style
                .cuts(child.rest)
                .find(|(_, tail)| style.index(tail).is_some())
                .or_else(|| {
                    (!is_mapping || nested().any(|item| item.index().is_some())).then_some(whole)
                }),
            Shape::Struct(fields) => {
                let is_field = |key| fields.iter().any(|field| style.strip(key, field).is_some());
                style
                    .cuts(child.rest)
                    .find(|(_, tail)| is_field(tail))
                    .or_else(|| {
                        let is_empty = is_mapping && nested().next().is_none();
                        (is_empty || nested().any(|key| is_field(key.rest))).then_some(whole)
                    })
            }
        };
        match cut {
            Some((head, tail)) => self
                .found
                .push((join(parent, &self.spell(child, head)), child.at(tail))),
            None if is_mapping => {
                let name = join(parent, child.rest);
                nested().for_each(|grandchild| self.add(&name, grandchild));
            }
            None => self.strays.push((parent.to_owned(), child)),
        }
    }

    /// A variable in capitals cannot show a name's case or dashes.
    fn spell(&self, child: Candidate<'_>, name: &str) -> String {
        match self.shape {
            _ if !child.is_variable() || name.contains(char::is_lowercase) => name.to_owned(),
            Shape::Struct(_) => name.to_lowercase().replace('_', "-"),
            _ => name.to_lowercase(),
        }
    }

    fn into_entries(mut self) -> BTreeMap<String, Vec<Candidate<'a>>> {
        // A variable changes the entry that another source spells with dots, dashes or capitals.
        let spellings: HashMap<String, String> = (self.found.iter())
            .filter(|(_, candidate)| !candidate.is_variable())
            .map(|(name, _)| (letters(name).collect(), name.clone()))
            .collect();
        let mut entries = BTreeMap::<_, Vec<_>>::new();
        let (variables, others): (Vec<_>, Vec<_>) = self
            .found
            .drain(..)
            .partition(|(_, candidate)| candidate.is_variable());
        for (name, candidate) in others {
            entries.entry(name).or_default().push(candidate);
        }
        for (name, candidate) in variables {
            let spelling = spellings
                .get(&letters(&name).collect::<String>())
                .filter(|_| !entries.contains_key(&name));
            entries
                .entry(spelling.cloned().unwrap_or(name))
                .or_default()
                .push(candidate);
        }
        for (parent, stray) in &self.strays {
            // Most likely a misspelt field: of an entry that exists, or else the key's last part.
            let mut cuts = vec![(parent.clone(), stray.rest)];
            cuts.extend(
                stray
                    .style()
                    .cuts(stray.rest)
                    .map(|(head, tail)| (join(parent, &self.spell(*stray, head)), tail)),
            );
            cuts.retain(|(name, _)| !name.is_empty());
            let existing = cuts
                .iter()
                .rposition(|(name, _)| entries.contains_key(name));
            if let Some((name, tail)) = cuts.get(existing.unwrap_or(cuts.len().saturating_sub(2))) {
                entries
                    .entry(name.clone())
                    .or_default()
                    .push(stray.at(tail));
            }
        }
        entries
    }
}

struct Entries<'a, I> {
    waiting: I,
    current: Option<Place<'a>>,
}

impl<'de, 'a, I: Iterator<Item = (String, Place<'a>)>> MapAccess<'de> for Entries<'a, I> {
    type Error = Problem;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Problem> {
        let Some((name, entry)) = self.waiting.next() else {
            return Ok(None);
        };
        let entry = self.current.insert(entry);
        seed.deserialize(Scalar::key(&name))
            .map(Some)
            .map_err(|problem| match culprit(&entry.candidates) {
                Some(culprit) => entry.refuse(culprit, "", problem),
                None => problem,
            })
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Problem> {
        self.current
            .take()
            .ok_or_else(|| Problem::expected("a key before its value"))?
            .read(seed)
    }
}

/// Offers one name, to see what type of value is then asked for.
struct Trial<'a> {
    name: &'a str,
    shape: &'a Cell<Shape>,
}

impl<'de> MapAccess<'de> for Trial<'_> {
    type Error = Problem;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Problem> {
        match std::mem::take(&mut self.name) {
            "" => Ok(None),
            name => seed.deserialize(Scalar::key(name)).map(Some),
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Problem> {
        seed.deserialize(Probe(self.shape))
    }
}
