use std::collections::{BTreeMap, HashMap};
use std::hash::BuildHasher;

/// Headers that a context can be [extracted](crate::Tracer::extract) from.
///
/// Implemented for maps and vectors of strings and, with the `http` feature, `http::HeaderMap`.
pub trait HeaderSource {
    /// Visits the name and value of every header. Repeated headers come in their order.
    fn for_each(&self, visit: &mut dyn FnMut(&str, &str));

    /// Visits every value of one header. `name` is lower-case, and matches in any letter case.
    fn for_each_value(&self, name: &str, visit: &mut dyn FnMut(&str)) {
        self.for_each(&mut |candidate, value| {
            if candidate.eq_ignore_ascii_case(name) {
                visit(value);
            }
        });
    }
}

/// Headers that a context can be [injected](crate::Tracer::inject) into.
///
/// Names are lower-case, and values are printable ASCII.
pub trait HeaderSink {
    /// Sets a header, replacing its values under any letter case.
    fn set(&mut self, name: &str, value: &str);

    /// Removes a header left from another context. A carrier that starts empty needs no body.
    fn remove(&mut self, name: &str) {
        let _ = name;
    }

    /// Like [`remove`](Self::remove), for every header whose name starts with `prefix`.
    fn remove_prefixed(&mut self, prefix: &str) {
        let _ = prefix;
    }
}

impl<K: AsRef<str>, V: AsRef<str>> HeaderSource for [(K, V)] {
    fn for_each(&self, visit: &mut dyn FnMut(&str, &str)) {
        for (name, value) in self {
            visit(name.as_ref(), value.as_ref());
        }
    }
}

impl<K: AsRef<str>, V: AsRef<str>, const N: usize> HeaderSource for [(K, V); N] {
    fn for_each(&self, visit: &mut dyn FnMut(&str, &str)) {
        self.as_slice().for_each(visit);
    }
}

impl<K: AsRef<str>, V: AsRef<str>> HeaderSource for Vec<(K, V)> {
    fn for_each(&self, visit: &mut dyn FnMut(&str, &str)) {
        self.as_slice().for_each(visit);
    }
}

impl<T: HeaderSource + ?Sized> HeaderSource for &T {
    fn for_each(&self, visit: &mut dyn FnMut(&str, &str)) {
        (**self).for_each(visit);
    }

    fn for_each_value(&self, name: &str, visit: &mut dyn FnMut(&str)) {
        (**self).for_each_value(name, visit);
    }
}

impl HeaderSink for Vec<(String, String)> {
    fn set(&mut self, name: &str, value: &str) {
        HeaderSink::remove(self, name);
        self.push((name.to_owned(), value.to_owned()));
    }

    fn remove(&mut self, name: &str) {
        self.retain(|(held, _)| !held.eq_ignore_ascii_case(name));
    }

    fn remove_prefixed(&mut self, prefix: &str) {
        self.retain(|(held, _)| !has_prefix(held, prefix));
    }
}

fn has_prefix(name: &str, prefix: &str) -> bool {
    name.get(..prefix.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}

macro_rules! map_carrier {
    ($map:ident $(, $hasher:ident)?) => {
        impl<K: AsRef<str>, V: AsRef<str> $(, $hasher)?> HeaderSource for $map<K, V $(, $hasher)?> {
            fn for_each(&self, visit: &mut dyn FnMut(&str, &str)) {
                for (name, value) in self {
                    visit(name.as_ref(), value.as_ref());
                }
            }
        }

        impl<$($hasher: BuildHasher)?> HeaderSink for $map<String, String $(, $hasher)?> {
            fn set(&mut self, name: &str, value: &str) {
                HeaderSink::remove(self, name);
                self.insert(name.to_owned(), value.to_owned());
            }

            fn remove(&mut self, name: &str) {
                self.retain(|held, _| !held.eq_ignore_ascii_case(name));
            }

            fn remove_prefixed(&mut self, prefix: &str) {
                self.retain(|held, _| !has_prefix(held, prefix));
            }
        }
    };
}

map_carrier!(HashMap, S);
map_carrier!(BTreeMap);

#[cfg(feature = "http")]
mod header_map {
    use helioscope_diagnostics::Throttle;
    use http::{HeaderMap, HeaderName, HeaderValue};

    use super::{HeaderSink, HeaderSource};

    /// Up to this many, a scan costs less than checking and hashing a name.
    const SCANNED_HEADERS: usize = 12;

    impl HeaderSource for HeaderMap {
        fn for_each(&self, visit: &mut dyn FnMut(&str, &str)) {
            for (name, value) in self {
                visit(name.as_str(), &String::from_utf8_lossy(value.as_bytes()));
            }
        }

        fn for_each_value(&self, name: &str, visit: &mut dyn FnMut(&str)) {
            let visit = |value: &HeaderValue| visit(&String::from_utf8_lossy(value.as_bytes()));
            if self.len() <= SCANNED_HEADERS {
                let named = self
                    .iter()
                    .filter(|(held, _)| held.as_str().eq_ignore_ascii_case(name));
                named.map(|(_, value)| value).for_each(visit);
            } else {
                self.get_all(name).into_iter().for_each(visit);
            }
        }
    }

    impl HeaderSink for HeaderMap {
        fn set(&mut self, name: &str, value: &str) {
            static REFUSALS: Throttle = Throttle::new();
            let inserted = match (HeaderName::try_from(name), HeaderValue::try_from(value)) {
                (Ok(name), Ok(value)) => self.try_insert(name, value).is_ok(),
                _ => false,
            };
            if !inserted {
                REFUSALS.warn(format_args!(
                    "the trace header {name:?} is not legal here and was left out"
                ));
            }
        }

        fn remove(&mut self, name: &str) {
            HeaderMap::remove(self, name);
        }

        fn remove_prefixed(&mut self, prefix: &str) {
            let names: Vec<_> = self
                .keys()
                .filter(|name| name.as_str().starts_with(prefix))
                .cloned()
                .collect();
            for name in names {
                HeaderMap::remove(self, name);
            }
        }
    }
}
