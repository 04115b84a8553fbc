//! What is written between an attribute's parentheses.
//!
//! Two prefixes pass between our own expansions: `@timed(…)` carries the options of an attribute
//! further up, and `@impl` says that the options that follow are those of the `impl` block.

use proc_macro2::{Ident, Span, TokenStream};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Error, Expr, ExprLit, Lit, LitStr, Result, Token, parenthesized, parse_quote};

const KINDS: [&str; 5] = ["Internal", "Server", "Client", "Producer", "Consumer"];
/// The tags by which a meter tells a call's endings apart.
pub(crate) const ENDING_TAGS: [&str; 2] = ["error", "cancelled"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Attribute {
    Traced,
    Timed,
    SimplyTimed,
    Counted,
}

impl Attribute {
    pub(crate) fn named(name: &Ident) -> Option<Self> {
        [Self::Traced, Self::Timed, Self::SimplyTimed, Self::Counted]
            .into_iter()
            .find(|attribute| name == attribute.name())
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Traced => "traced",
            Self::Timed => "timed",
            Self::SimplyTimed => "simply_timed",
            Self::Counted => "counted",
        }
    }

    pub(crate) fn ident(self) -> Ident {
        Ident::new(self.name(), Span::call_site())
    }

    fn options(self) -> &'static str {
        match self {
            Self::Traced => "`name`, `kind`, `tags` or `off`",
            _ => "`name`, `description`, `unit`, `scope`, `tags` or `off`",
        }
    }
}

/// One attribute, with its options.
pub(crate) struct Options {
    pub(crate) attribute: Attribute,
    pub(crate) inherited: bool,
    pub(crate) off: bool,
    pub(crate) name: Option<LitStr>,
    /// A variant of `Kind`.
    pub(crate) kind: Option<Ident>,
    /// Methods of a meter's builder, each with its text.
    pub(crate) details: Vec<(Ident, LitStr)>,
    pub(crate) tags: Vec<Tag>,
}

pub(crate) struct Tag {
    pub(crate) key: LitStr,
    pub(crate) format: Format,
    pub(crate) value: Expr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Best,
    Display,
    Debug,
}

/// The options of `attribute`, after those of the attributes that were passed on to it.
pub(crate) fn parse(attribute: Attribute, tokens: TokenStream) -> Result<Vec<Options>> {
    let parser = |input: ParseStream<'_>| {
        let mut all = Vec::new();
        while input.peek(Token![@]) && !input.peek2(Token![impl]) {
            input.parse::<Token![@]>()?;
            let name = input.parse()?;
            let earlier = Attribute::named(&name).ok_or_else(|| input.error("unexpected `@`"))?;
            let content;
            parenthesized!(content in input);
            all.extend(parse(earlier, content.parse()?)?);
        }
        all.push(Options::parse(attribute, input)?);
        Ok(all)
    };
    parser.parse2(tokens)
}

impl Options {
    fn parse(attribute: Attribute, input: ParseStream<'_>) -> Result<Self> {
        let inherited = input.parse::<Option<Token![@]>>()?.is_some();
        if inherited {
            input.parse::<Token![impl]>()?;
        }
        let mut options = Self {
            attribute,
            inherited,
            off: false,
            name: None,
            kind: None,
            details: Vec::new(),
            tags: Vec::new(),
        };
        let mut seen = Vec::new();
        while !input.is_empty() {
            if input.peek(LitStr) {
                return Err(input.error("write a name as `name = \"…\"`"));
            }
            let option = input.call(Ident::parse_any)?;
            if seen.contains(&option) {
                let problem = format!("`{option}` is given twice");
                return Err(Error::new(option.span(), problem));
            }
            options.set(&option, input)?;
            seen.push(option);
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(options)
    }

    fn set(&mut self, option: &Ident, input: ParseStream<'_>) -> Result<()> {
        let is_span = self.attribute == Attribute::Traced;
        match option.to_string().as_str() {
            "off" => self.off = true,
            "name" => self.name = Some(text(option, input)?),
            "kind" if is_span => self.kind = Some(kind(&text(option, input)?)?),
            "description" | "unit" | "scope" if !is_span => {
                self.details.push((option.clone(), text(option, input)?));
            }
            "tags" => {
                let content;
                parenthesized!(content in input);
                for tag in content.parse_terminated(Tag::parse, Token![,])? {
                    self.add_tag(tag)?;
                }
            }
            _ => {
                let (name, known) = (self.attribute.name(), self.attribute.options());
                let problem = format!("`#[{name}]` has no option `{option}`; it takes {known}");
                return Err(Error::new(option.span(), problem));
            }
        }
        Ok(())
    }

    fn add_tag(&mut self, tag: Tag) -> Result<()> {
        let key = tag.key.value();
        let is_meter = self.attribute != Attribute::Traced;
        let problem = if key.trim().is_empty() {
            "a tag's key must not be blank".to_owned()
        } else if self.tags.iter().any(|other| other.key.value() == key) {
            format!("the tag `{key}` is given twice")
        } else if is_meter && ENDING_TAGS.contains(&key.as_str()) {
            format!("the attribute sets the tag `{key}` itself")
        } else if is_meter && !tag.is_fixed() {
            format!(
                "a meter's tag is fixed text, as in `{key} = \"…\"`; \
                 for values known only at run time, use a `Family`"
            )
        } else {
            self.tags.push(tag);
            return Ok(());
        };
        Err(Error::new(tag.key.span(), problem))
    }
}

impl Tag {
    /// `argument`, `dotted.key = value` or `"any key" = value`, with `%` or `?` before the value.
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let leading = Format::parse(input)?;
        let key = if input.peek(LitStr) {
            input.parse()?
        } else {
            let parts =
                Punctuated::<_, Token![.]>::parse_separated_nonempty_with(input, Ident::parse_any)?;
            let words: Vec<_> = parts.iter().map(|part| part.unraw().to_string()).collect();
            let key = LitStr::new(&words.join("."), parts[0].span());
            if input.is_empty() || input.peek(Token![,]) {
                return Ok(Self {
                    key,
                    format: leading,
                    value: syn::parse2(parse_quote!(#parts))?,
                });
            }
            key
        };
        if leading != Format::Best || !input.peek(Token![=]) {
            let problem = "write a tag as `argument` or `key = value`; \
                           `%` or `?` goes right before the argument or the value";
            return Err(Error::new(key.span(), problem));
        }
        input.parse::<Token![=]>()?;
        Ok(Self {
            key,
            format: Format::parse(input)?,
            value: input.parse()?,
        })
    }

    fn is_fixed(&self) -> bool {
        let mut value = &self.value;
        // A declarative macro passes its fragments in invisible groups.
        while let Expr::Group(group) = value {
            value = &group.expr;
        }
        let is_text = |literal: &ExprLit| matches!(literal.lit, Lit::Str(_));
        self.format == Format::Best && matches!(value, Expr::Lit(literal) if is_text(literal))
    }
}

impl Format {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        Ok(if input.parse::<Option<Token![%]>>()?.is_some() {
            Self::Display
        } else if input.parse::<Option<Token![?]>>()?.is_some() {
            Self::Debug
        } else {
            Self::Best
        })
    }
}

fn text(option: &Ident, input: ParseStream<'_>) -> Result<LitStr> {
    let expected = |error: Error| {
        let problem = format!("expected a string literal, as in `{option} = \"…\"`");
        Error::new(error.span(), problem)
    };
    input.parse::<Token![=]>().map_err(expected)?;
    let text: LitStr = input.parse().map_err(expected)?;
    if text.value().trim().is_empty() {
        let problem = format!("`{option}` must not be blank");
        return Err(Error::new(text.span(), problem));
    }
    Ok(text)
}

fn kind(text: &LitStr) -> Result<Ident> {
    let wanted = text.value();
    match KINDS.iter().find(|kind| kind.eq_ignore_ascii_case(&wanted)) {
        Some(kind) => Ok(Ident::new(kind, text.span())),
        None => {
            let known = KINDS.join(", ").to_lowercase();
            let problem = format!("unknown kind {wanted:?}; the kinds are {known}");
            Err(Error::new(text.span(), problem))
        }
    }
}
