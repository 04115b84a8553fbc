//! Reading a list from a list, indexed keys, a comma list or one value.

use std::collections::BTreeMap;

use serde::de::{DeserializeSeed, SeqAccess, Visitor};

use super::candidate::{Candidate, children, keep_best};
use super::lessons::{Slot, Takes};
use super::place::Place;
use super::problem::Problem;

const MAX_INDEX: usize = 9999;

type Indexed<'a> = BTreeMap<usize, Vec<Candidate<'a>>>;

pub(super) fn read<'de, V: Visitor<'de>>(
    mut place: Place<'_>,
    visitor: V,
) -> Result<V::Value, Problem> {
    place.refuse_blanks()?;
    if children(&place.candidates).any(|child| child.is_variable() && child.index().is_none()) {
        place.reading.lessons.learn(place.slot, Takes::List);
    }
    keep_best(&mut place.candidates);
    let slot = Slot::items_of::<V>();
    let items = items(&place)?
        .into_iter()
        .map(|(index, item)| place.child(&index.to_string(), slot, item));
    let mut items = Items(items.filter(Place::is_set));
    let list = visitor.visit_seq(&mut items)?;
    match items.0.count() {
        0 => Ok(list),
        extra => Err(Problem::Bare(format!("has too many items, by {extra}"))),
    }
}

fn items<'a>(place: &Place<'a>) -> Result<Indexed<'a>, Problem> {
    let (mut wholes, keyed): (Vec<_>, Vec<_>) = place
        .candidates
        .iter()
        .partition(|candidate| candidate.is_value() || candidate.is_list());
    let Some(whole) = wholes.pop() else {
        return indexed(place, &keyed);
    };
    wholes
        .into_iter()
        .chain(keyed)
        .for_each(|loser| place.warn_repeated(loser, whole));
    let items: Vec<_> = if whole.is_list() {
        whole.children().map(|item| item.at("")).collect()
    } else {
        comma_separated(place.text_of(whole)?.text)
            .map(|text| whole.with_text(unquoted(text)))
            .collect()
    };
    Ok(items
        .into_iter()
        .map(|item| vec![item])
        .enumerate()
        .collect())
}

fn indexed<'a>(place: &Place<'a>, keyed: &[Candidate<'a>]) -> Result<Indexed<'a>, Problem> {
    let mut items = Indexed::new();
    if children(keyed).next().is_some() && children(keyed).all(|child| child.index().is_none()) {
        items.insert(0, keyed.to_vec());
        return Ok(items);
    }
    for child in children(keyed) {
        let Some((digits, rest)) = child.index() else {
            place.warn_unknown(child, &[]);
            continue;
        };
        let index = digits.parse().ok().filter(|&index| index <= MAX_INDEX);
        let index = index.ok_or_else(|| {
            place.refuse(
                child,
                "",
                format_args!("expected a list index from 0 to {MAX_INDEX}"),
            )
        })?;
        items.entry(index).or_default().push(child.at(rest));
    }
    if let Some((missing, (_, next))) = items
        .iter()
        .enumerate()
        .find(|(position, (index, _))| position != *index)
    {
        place.warn(
            next[0],
            "",
            format_args!("the list has no item {missing}; later items move up"),
        );
    }
    Ok(items)
}

pub(super) fn comma_separated(text: &str) -> impl Iterator<Item = &str> {
    text.split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty())
}

fn unquoted(item: &str) -> &str {
    ['"', '\'']
        .iter()
        .find_map(|&quote| item.strip_prefix(quote)?.strip_suffix(quote))
        .unwrap_or(item)
}

struct Items<I>(I);

impl<'de, 'a, I: Iterator<Item = Place<'a>>> SeqAccess<'de> for Items<I> {
    type Error = Problem;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Problem> {
        self.0.next().map(|item| item.read(seed)).transpose()
    }
}
