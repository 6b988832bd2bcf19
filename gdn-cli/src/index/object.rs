//! A JSON object for editing. A member that is not opened keeps its text, so a change leaves other tools'
//! fields, numbers and layout alone, and costs little in a large index.

use serde_json::Value;
use serde_json::value::RawValue;

use crate::client::index::json::Members;

#[derive(Default)]
pub(super) struct Object(Vec<(String, Member)>);

enum Member {
    /// The original text, which is written back unchanged.
    Kept(Box<RawValue>),
    /// An object whose own members are being edited.
    Opened(Object),
    /// A new value.
    Set(Value),
}

impl Object {
    /// Parses `text`. Returns `None` unless it is an object or `null`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let Members(members) = serde_json::from_str(text).ok()?;
        Some(Self(members.into_iter().map(|(key, raw)| (key, Member::Kept(raw))).collect()))
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(key, _)| key.as_str())
    }

    /// Returns the value of a member that is not opened, or `null` when there is none.
    pub(super) fn get(&self, key: &str) -> Value {
        match self.position(key).map(|at| &self.0[at].1) {
            Some(Member::Kept(raw)) => serde_json::from_str(raw.get()).unwrap_or_default(),
            Some(Member::Set(value)) => value.clone(),
            Some(Member::Opened(_)) | None => Value::Null,
        }
    }

    /// Sets a member. A new one is inserted before the first key for which `is_later` is true, or else at the end.
    pub(super) fn set(&mut self, key: &str, value: impl Into<Value>, is_later: impl Fn(&str) -> bool) {
        let at = self.find_or_insert(key, is_later);
        self.0[at].1 = Member::Set(value.into());
    }

    pub(super) fn remove(&mut self, key: &str) {
        self.0.retain(|(other, _)| other != key);
    }

    /// Returns the object under `key` for editing. A missing one is inserted where [`Object::set`] would put it.
    pub(super) fn open(&mut self, key: &str, is_later: impl Fn(&str) -> bool) -> Result<&mut Self, String> {
        let at = self.find_or_insert(key, is_later);
        let member = &mut self.0[at].1;
        if let Member::Kept(raw) = member
            && let Some(object) = Self::parse(raw.get())
        {
            *member = Member::Opened(object);
        }
        match member {
            Member::Opened(object) => Ok(object),
            _ => Err(format!("`{key}` is not an object")),
        }
    }

    /// Renders the whole file, with one member on each line.
    pub(super) fn render(&self, indent: &str) -> String {
        let mut out = String::new();
        self.write(&mut out, indent, 0);
        out + "\n"
    }

    fn position(&self, key: &str) -> Option<usize> {
        self.keys().position(|other| other == key)
    }

    fn find_or_insert(&mut self, key: &str, is_later: impl Fn(&str) -> bool) -> usize {
        self.position(key).unwrap_or_else(|| {
            let at = self.keys().position(is_later).unwrap_or(self.0.len());
            self.0.insert(at, (key.to_owned(), Member::Opened(Self::default())));
            at
        })
    }

    fn write(&self, out: &mut String, indent: &str, depth: usize) {
        if self.0.is_empty() {
            return out.push_str("{}");
        }
        let margin = format!("\n{}", indent.repeat(depth + 1));
        for (at, (key, member)) in self.0.iter().enumerate() {
            out.extend([if at == 0 { "{" } else { "," }, &margin, &Value::from(&**key).to_string(), ": "]);
            match member {
                Member::Kept(raw) => out.push_str(raw.get()),
                Member::Opened(object) => object.write(out, indent, depth + 1),
                Member::Set(value) => {
                    let reindented = |line: &str| {
                        let content = line.trim_start_matches(' ');
                        indent.repeat((line.len() - content.len()) / 2) + content
                    };
                    let lines: Vec<_> = format!("{value:#}").lines().map(reindented).collect();
                    out.push_str(&lines.join(&margin));
                }
            }
        }
        out.extend(["\n", &indent.repeat(depth), "}"]);
    }
}
