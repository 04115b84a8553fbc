use std::fmt::{self, Display};

/// A configuration that cannot be used.
///
/// The message names the file or variable, the line and key where they are known, and what is
/// accepted. It never quotes a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
}

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self {
            message: message.to_string(),
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Why a file was refused, before its name is attached.
#[derive(Debug)]
pub(crate) struct Refusal {
    line: Option<usize>,
    problem: String,
}

impl Refusal {
    pub(crate) fn whole(problem: impl Display) -> Self {
        Self {
            line: None,
            problem: problem.to_string(),
        }
    }

    pub(crate) fn at(line: usize, problem: impl Display) -> Self {
        Self {
            line: Some(line),
            problem: problem.to_string(),
        }
    }

    /// Points out a no-break space on or just above the line: it looks right, and comes with text
    /// copied from a web page.
    pub(crate) fn noting_no_break_space(mut self, text: &str) -> Self {
        let mut nearby = text
            .lines()
            .zip(1..)
            .filter(|&(_, line)| self.line == Some(line) || self.line == Some(line + 1));
        if let Some((_, line)) = nearby.find(|(text, _)| text.contains('\u{a0}')) {
            self.problem +=
                &format!("; line {line} has a no-break space, where a plain one may be meant");
        }
        self
    }

    pub(crate) fn in_file(self, name: &str) -> Error {
        match self.line {
            Some(line) => Error::new(format_args!("{name}, line {line}: {}", self.problem)),
            None => Error::new(format_args!("{name}: {}", self.problem)),
        }
    }
}
