use std::collections::HashSet;
use std::fmt::{self, Display};
use std::path::Path;
use std::sync::{Arc, Mutex};

use helioscope_diagnostics::lock;

use crate::environment::Environment;
use crate::read::{Candidate, Source};
use crate::tree::{Node, Value};
use crate::{Error, Format, Section, formats};

/// Settings from code, environment variables and a file, in that order of precedence.
///
/// It is cheap to clone, and its `Debug` output shows no values. The default is empty and does not
/// look at the environment.
#[derive(Clone, Default)]
#[must_use]
pub struct Config {
    sources: Arc<Sources>,
    warnings: Arc<Mutex<Warnings>>,
}

#[derive(Clone, Default)]
struct Sources {
    file: Option<(String, Node)>,
    environment: Environment,
    assignments: Vec<Assignment>,
}

#[derive(Clone)]
struct Assignment {
    /// The standard variable that implies this value, unless it comes from code.
    variable: Option<String>,
    key: String,
    node: Node,
}

#[derive(Default)]
struct Warnings {
    in_order: Vec<String>,
    seen: HashSet<String>,
}

impl Config {
    /// Reads a file, in the format that its extension names, and the process's environment.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed or passes a limit.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let root = formats::load(path.as_ref()).map_err(|refusal| refusal.in_file(&name))?;
        Ok(Self::of_file(name, root).with_env())
    }

    /// Reads the process's environment alone.
    pub fn from_env() -> Self {
        Self::default().with_env()
    }

    /// Reads this text alone, without the environment.
    ///
    /// # Errors
    /// If the text is malformed or passes a limit.
    pub fn parse(text: &str, format: Format) -> Result<Self, Error> {
        let name = format!("{} text", format.name());
        let root = formats::parse(text, format).map_err(|refusal| refusal.in_file(&name))?;
        Ok(Self::of_file(name, root))
    }

    fn of_file(name: String, root: Node) -> Self {
        Self::default().change(|sources| sources.file = Some((name, root)))
    }

    /// Adds the process's environment, as it is now.
    pub fn with_env(self) -> Self {
        self.change(|sources| sources.environment.add_process())
    }

    /// Adds variables as though they were in the environment, replacing any of the same name.
    pub fn with_variables<K: Into<String>, V: Into<String>>(
        self,
        variables: impl IntoIterator<Item = (K, V)>,
    ) -> Self {
        self.change(|sources| {
            for (name, value) in variables {
                sources.environment.add(name.into(), &value.into());
            }
        })
    }

    /// Sets a dotted key from code, which beats every other source.
    pub fn with(self, key: &str, value: impl ToString) -> Self {
        self.assign(None, key, &value.to_string())
    }

    /// Sets the value that a standard variable, such as `OTEL_SERVICE_NAME`, implies for a key.
    ///
    /// It beats the file, and is beaten by the key's own variable. Errors name `variable`.
    #[doc(hidden)]
    pub fn with_standard(self, variable: &str, key: &str, value: impl ToString) -> Self {
        self.assign(Some(variable.to_owned()), key, &value.to_string())
    }

    fn assign(self, variable: Option<String>, key: &str, text: &str) -> Self {
        let assignment = Assignment {
            variable,
            key: key.to_owned(),
            node: Node::text(0, text, false),
        };
        self.change(|sources| sources.assignments.push(assignment))
    }

    fn change(mut self, change: impl FnOnce(&mut Sources)) -> Self {
        change(Arc::make_mut(&mut self.sources));
        self
    }

    /// An environment variable, trimmed. An empty one is unset, as is one that is not UTF-8, with
    /// a warning.
    pub fn variable(&self, name: &str) -> Option<&str> {
        if let Value::Text { text, .. } = self.sources.environment.get(name)? {
            return Some(text);
        }
        self.warn(format_args!(
            "environment variable {name} is ignored: it is not UTF-8"
        ));
        None
    }

    /// The settings beneath a dotted key; `""` is the root.
    pub fn section(&self, key: &str) -> Section {
        Section::new(self.clone(), key)
    }

    /// The warnings given so far through this configuration or any clone of it, once each.
    pub fn warnings(&self) -> Vec<String> {
        lock(&self.warnings).in_order.clone()
    }

    /// Records and logs a warning, unless the same one was given before.
    #[doc(hidden)]
    pub fn warn(&self, message: impl Display) {
        let message = message.to_string();
        let mut warnings = lock(&self.warnings);
        if warnings.seen.insert(message.clone()) {
            warnings.in_order.push(message.clone());
            drop(warnings);
            helioscope_diagnostics::warn(message);
        }
    }

    pub(crate) fn file_name(&self) -> Option<&str> {
        self.sources.file.as_ref().map(|(name, _)| name.as_str())
    }

    /// Everything that any source says, seen from the root.
    pub(crate) fn candidates(&self) -> Vec<Candidate<'_>> {
        let Sources {
            file,
            environment,
            assignments,
        } = &*self.sources;
        let file = file
            .iter()
            .map(|(name, root)| Candidate::new(Source::File(name), "", root));
        let variables = environment
            .settings()
            .map(|(name, node)| Candidate::new(Source::Variable(name), name, node));
        let assigned = assignments.iter().map(
            |Assignment {
                 variable,
                 key,
                 node,
             }| {
                Candidate::new(
                    variable.as_deref().map_or(Source::Code, Source::Standard),
                    key,
                    node,
                )
            },
        );
        file.chain(variables).chain(assigned).collect()
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("file", &self.file_name())
            .finish_non_exhaustive()
    }
}
