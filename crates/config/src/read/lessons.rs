//! What earlier passes found out about the types being read.

use std::any::type_name;
use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};

use super::candidate::Candidate;
use super::shape::{Shape, keys_of};
use crate::resource;

/// A position in a type: a struct's field, or the items of a list or map.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Slot {
    visitor: &'static str,
    pub(super) field: &'static str,
}

impl Slot {
    pub(super) const ROOT: Self = Self {
        visitor: "",
        field: "",
    };

    pub(super) fn items_of<Visitor>() -> Self {
        Self {
            visitor: type_name::<Visitor>(),
            field: "",
        }
    }

    pub(super) fn field(self, field: &'static str) -> Self {
        Self { field, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Takes {
    /// Not an empty value, which therefore means unset.
    NoBlank,
    /// One value, so a variable with a longer name is not for it.
    OneValue,
    /// A list, so a variable with a longer name is for it only if an index comes next.
    List,
    /// A resource, so a variable with a longer name is for it only if one of its keys comes next.
    Resource,
}

#[derive(Default)]
pub(super) struct Lessons {
    takes: RefCell<HashSet<(Slot, Takes)>>,
    shapes: RefCell<HashMap<Slot, Shape>>,
    main_names: RefCell<HashMap<Slot, &'static str>>,
    news: Cell<bool>,
}

impl Lessons {
    /// Whether anything was learnt since the last call.
    pub(super) fn take_news(&self) -> bool {
        self.news.take()
    }

    fn note(&self, is_new: bool) {
        self.news.set(self.news.get() || is_new);
    }

    pub(super) fn learn(&self, slot: Slot, takes: Takes) {
        self.note(self.takes.borrow_mut().insert((slot, takes)));
    }

    /// Whether a candidate can be meant for this slot.
    pub(super) fn admits(&self, slot: Slot, candidate: &Candidate<'_>) -> bool {
        let takes = |takes| self.takes.borrow().contains(&(slot, takes));
        if candidate.is_variable() && !candidate.rest.is_empty() {
            let leads = |key: &&str| candidate.style().strip(candidate.rest, key).is_some();
            !takes(Takes::OneValue)
                && (!takes(Takes::List) || candidate.index().is_some())
                && (!takes(Takes::Resource) || keys_of::<resource::Keys>().iter().any(leads))
        } else {
            !(candidate.is_null() || candidate.is_blank() && takes(Takes::NoBlank))
        }
    }

    pub(super) fn learn_shape(&self, slot: Slot, shape: Shape) {
        self.note(self.shapes.borrow_mut().insert(slot, shape).is_none());
    }

    pub(super) fn shape(&self, slot: Slot) -> Option<Shape> {
        self.shapes.borrow().get(&slot).copied()
    }

    pub(super) fn learn_main_name(&self, alias: Slot, main: &'static str) {
        self.note(self.main_names.borrow_mut().insert(alias, main).is_none());
    }

    /// The field that this name stands for, if it has ever clashed with another of its names.
    pub(super) fn main_name(&self, slot: Slot) -> Option<&'static str> {
        self.main_names.borrow().get(&slot).copied()
    }
}
