/// Which meters a snapshot holds. The default selects all of them.
///
/// A series is selected if it is in one of the scopes and has one of the names. No scope means
/// any scope, and no name any name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Query {
    scopes: Vec<String>,
    names: Vec<String>,
    exemplars: bool,
}

impl Query {
    /// Adds a scope.
    #[must_use]
    pub fn scope(mut self, scope: impl Into<String>) -> Self {
        insert(&mut self.scopes, scope.into());
        self
    }

    /// Adds a meter's name, as it was registered.
    #[must_use]
    pub fn name(mut self, name: impl Into<String>) -> Self {
        insert(&mut self.names, name.into());
        self
    }

    /// Asks for exemplars in a format that leaves them out by default, as JSON does.
    #[must_use]
    pub fn exemplars(mut self, wanted: bool) -> Self {
        self.exemplars = wanted;
        self
    }

    /// The distinct scopes that were added.
    pub fn scopes(&self) -> &[String] {
        &self.scopes
    }

    /// Whether exemplars were asked for.
    pub fn wants_exemplars(&self) -> bool {
        self.exemplars
    }

    /// Whether neither a scope nor a name narrows the query.
    pub fn selects_all(&self) -> bool {
        self.scopes.is_empty() && self.names.is_empty()
    }

    pub(crate) fn selects_scope(&self, scope: &str) -> bool {
        selects(&self.scopes, scope)
    }

    pub(crate) fn selects_name(&self, name: &str) -> bool {
        selects(&self.names, name)
    }
}

fn insert(sorted: &mut Vec<String>, item: String) {
    if let Err(index) = sorted.binary_search(&item) {
        sorted.insert(index, item);
    }
}

fn selects(sorted: &[String], item: &str) -> bool {
    sorted.is_empty()
        || sorted
            .binary_search_by(|listed| listed.as_str().cmp(item))
            .is_ok()
}
