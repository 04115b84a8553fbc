//! From text to families of samples.

use std::collections::BTreeMap;

use super::Dialect;

pub(super) type Labels = BTreeMap<String, String>;

#[derive(Debug, Default)]
pub(super) struct Family {
    pub(super) name: String,
    pub(super) kind: String,
    metadata: Vec<String>,
    pub(super) samples: Vec<Sample>,
}

#[derive(Debug)]
pub(super) struct Sample {
    pub(super) name: String,
    pub(super) labels: Labels,
    pub(super) value: f64,
    /// Labels, value and time.
    pub(super) exemplar: Option<(Labels, f64, Option<f64>)>,
}

impl Sample {
    pub(super) fn number(&self, label: &str) -> Option<f64> {
        self.labels.get(label)?.parse().ok()
    }

    pub(super) fn labels_without(&self, label: &str) -> Labels {
        let mut labels = self.labels.clone();
        labels.remove(label);
        labels
    }
}

pub(super) fn parse(text: &str, dialect: Dialect) -> Result<Vec<Family>, String> {
    let body = match dialect {
        Dialect::Classic => text,
        Dialect::OpenMetrics => text
            .strip_suffix("# EOF\n")
            .ok_or("the last line is not # EOF")?,
    };
    let mut families = Vec::new();
    for line in body.split_inclusive('\n') {
        let outcome = match line.strip_suffix('\n') {
            Some(line) if line.ends_with('\r') => Err("it ends in a carriage return"),
            Some(line) => parse_line(Cursor(line), dialect, &mut families),
            None => Err("it does not end in a line feed"),
        };
        outcome.map_err(|fault| format!("in the line {line:?}, {fault}"))?;
    }
    Ok(families)
}

type Fault = &'static str;

fn parse_line(
    mut line: Cursor<'_>,
    dialect: Dialect,
    families: &mut Vec<Family>,
) -> Result<(), Fault> {
    if !line.skip("# ") {
        let sample = line.sample(dialect)?;
        families
            .last_mut()
            .ok_or("a sample has no metadata")?
            .samples
            .push(sample);
        return Ok(());
    }
    let keyword = line.word().to_owned();
    line.expect(" ")?;
    let name = line.name("_:")?;
    line.expect(" ")?;
    if families.last().is_none_or(|family| family.name != name) {
        families.push(Family {
            name,
            ..Family::default()
        });
    }
    let family = families.last_mut().ok_or("there is no family")?;
    if !family.samples.is_empty() || family.metadata.contains(&keyword) {
        return Err("metadata is repeated, or follows a sample");
    }
    match (keyword.as_str(), dialect) {
        ("TYPE", _) => family.kind = line.0.to_owned(),
        ("HELP", Dialect::Classic) => drop(line.escaped(false)?),
        ("HELP", Dialect::OpenMetrics) => {
            line.escaped(true)?;
            line.end()?;
        }
        ("UNIT", Dialect::OpenMetrics) if family.name.ends_with(&format!("_{}", line.0)) => {}
        _ => return Err("the metadata is not valid"),
    }
    family.metadata.push(keyword);
    Ok(())
}

struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn sample(&mut self, dialect: Dialect) -> Result<Sample, Fault> {
        let name = self.name("_:")?;
        let labels = self.labels()?;
        let value = self.number()?;
        let mut exemplar = None;
        if dialect == Dialect::OpenMetrics && self.skip(" # ") {
            let (labels, value) = (self.labels()?, self.number()?);
            let time = (!self.0.is_empty()).then(|| self.number()).transpose()?;
            exemplar = Some((labels, value, time));
        }
        self.end()?;
        Ok(Sample {
            name,
            labels,
            value,
            exemplar,
        })
    }

    fn labels(&mut self) -> Result<Labels, Fault> {
        let mut labels = Labels::new();
        if !self.skip("{") {
            return Ok(labels);
        }
        while !self.skip("}") {
            if !labels.is_empty() {
                self.expect(",")?;
            }
            let name = self.name("_")?;
            self.expect("=\"")?;
            if name.starts_with("__") || labels.insert(name, self.escaped(true)?).is_some() {
                return Err("a label is reserved or repeated");
            }
            self.expect("\"")?;
        }
        // An empty label is the same as none.
        labels.retain(|_, value| !value.is_empty());
        Ok(labels)
    }

    /// Reads to the end of the line or, if quotes are special, to the next bare one.
    fn escaped(&mut self, quotes_are_special: bool) -> Result<String, Fault> {
        let mut text = String::new();
        loop {
            text.push_str(self.take_while(|c| c != '\\' && !(quotes_are_special && c == '"')));
            if self.skip(r"\\") {
                text.push('\\');
            } else if self.skip(r"\n") {
                text.push('\n');
            } else if quotes_are_special && self.skip("\\\"") {
                text.push('"');
            } else if self.0.starts_with('\\') {
                return Err("an escape is not valid");
            } else {
                return Ok(text);
            }
        }
    }

    fn number(&mut self) -> Result<f64, Fault> {
        self.expect(" ")?;
        self.word().parse().map_err(|_| "a number is not valid")
    }

    fn name(&mut self, punctuation: &str) -> Result<String, Fault> {
        let name = self.take_while(|c| c.is_ascii_alphanumeric() || punctuation.contains(c));
        let is_valid = name.starts_with(|c: char| !c.is_ascii_digit());
        is_valid
            .then(|| name.to_owned())
            .ok_or("a name is not valid")
    }

    fn word(&mut self) -> &'a str {
        self.take_while(|c| c != ' ')
    }

    fn take_while(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self
            .0
            .split_at(self.0.find(|c| !is_part(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn skip(&mut self, text: &str) -> bool {
        self.0
            .strip_prefix(text)
            .map(|rest| self.0 = rest)
            .is_some()
    }

    fn expect(&mut self, text: &str) -> Result<(), Fault> {
        self.skip(text)
            .then_some(())
            .ok_or("a separator is missing")
    }

    fn end(&self) -> Result<(), Fault> {
        self.0
            .is_empty()
            .then_some(())
            .ok_or("there is text left over")
    }
}
