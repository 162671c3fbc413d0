//! Reads and changes `assignment.toml` by dotted path, around its comments.

use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, Value};

pub(super) struct Document(DocumentMut);

impl Document {
    pub fn parse(toml: &str) -> Option<Self> {
        toml.parse().ok().map(Self)
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }

    pub fn get(&self, path: &str) -> Option<&Item> {
        path.split('.')
            .try_fold(self.0.as_item(), |item, part| match part.parse::<usize>() {
                Ok(index) => item.get(index),
                Err(_) => item.get(part),
            })
    }

    /// The item that holds the last part of `path`, and that part.
    fn parent<'a>(&mut self, path: &'a str) -> Option<(&mut Item, &'a str)> {
        let mut parts = path.split('.');
        let key = parts.next_back()?;
        let root = self.0.as_item_mut();
        let parent = parts.try_fold(root, |item, part| match part.parse::<usize>() {
            Ok(index) => item.get_mut(index),
            Err(_) => item.as_table_like_mut()?.get_mut(part),
        });
        Some((parent?, key))
    }

    /// The value as a form shows it, or nothing.
    pub fn shown(&self, path: &str) -> String {
        match self.get(path).and_then(Item::as_value) {
            Some(Value::String(text)) => text.value().clone(),
            Some(Value::Integer(number)) => number.value().to_string(),
            Some(Value::Float(number)) => number.value().to_string(),
            Some(Value::Boolean(yes)) => yes.value().to_string(),
            _ => String::new(),
        }
    }

    /// The path of each item in a list.
    pub fn items(&self, list: &str) -> Vec<String> {
        let paths = (0_usize..).map(|index| format!("{list}.{index}"));
        paths.take_while(|path| self.get(path).is_some()).collect()
    }

    /// Sets or removes the value at `path`, if the table that should hold it exists.
    pub fn set(&mut self, path: &str, value: Option<Value>) -> Option<()> {
        let (parent, key) = self.parent(path)?;
        if let Some(array) = parent.as_array_mut() {
            let index = key.parse().ok().filter(|&index| index < array.len())?;
            // An array cannot have a gap.
            array.replace(index, value.unwrap_or_else(|| "".into()));
            return Some(());
        }
        let table = parent.as_table_like_mut()?;
        match (value, table.get_mut(key).and_then(Item::as_value_mut)) {
            (Some(mut value), Some(old)) => {
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            (Some(value), None) => drop(table.insert(key, Item::Value(value))),
            (None, _) => drop(table.remove(key)),
        }
        Some(())
    }

    /// Replaces a whole table with that of `other`, or removes it if `other` has none.
    pub fn copy(&mut self, key: &str, other: &Self) {
        match other.get(key) {
            Some(item) => drop(self.0.insert(key, item.clone())),
            None => drop(self.0.remove(key)),
        }
        self.tidy();
    }

    /// The tables of a list, however it is written.
    pub fn tables(&self, list: &str) -> Vec<Table> {
        let tables = self.get(list).cloned().map(Item::into_array_of_tables);
        (tables.and_then(Result::ok).into_iter().flatten()).collect()
    }

    /// A list inside another is written with a table on each line.
    pub fn set_tables(&mut self, list: &str, tables: Vec<Table>) -> Option<()> {
        let item = if list.contains('.') {
            let mut array = Array::from_iter(tables.into_iter().map(Table::into_inline_table));
            for value in array.iter_mut() {
                value.decor_mut().set_prefix("\n  ");
            }
            array.set_trailing_comma(true);
            array.set_trailing("\n");
            Item::Value(array.into())
        } else {
            Item::ArrayOfTables(ArrayOfTables::from_iter(tables))
        };
        let (parent, key) = self.parent(list)?;
        parent.as_table_like_mut()?.insert(key, item);
        self.tidy();
        Some(())
    }

    /// Tables remember where they stood in the text, which would undo a change of their order.
    fn tidy(&mut self) {
        fn renumber(table: &mut Table, next: &mut isize) {
            table.set_position(Some(*next));
            *next += 1;
            for (_, item) in table.iter_mut() {
                match item {
                    Item::Table(inner) => renumber(inner, next),
                    Item::ArrayOfTables(list) => list.iter_mut().for_each(|t| renumber(t, next)),
                    _ => {}
                }
            }
        }
        renumber(self.0.as_table_mut(), &mut 0);
    }

    pub fn is_version_1(&self) -> bool {
        self.shown("version") == "1"
    }

    pub fn require_version_2(&mut self) {
        if self.is_version_1() {
            // Version 2 limits checks unless it is told not to, and nobody has asked for that.
            self.set("version", Some(2.into()));
            self.set("answer_checks", Some("unlimited".into()));
        }
    }
}

/// What is not a number, a yes or a no stays text, for the parser to judge.
pub(super) fn scalar(text: &str) -> Value {
    match (text.parse::<i64>(), text.parse::<f64>()) {
        (Ok(whole), _) => whole.into(),
        (_, Ok(number)) => number.into(),
        _ if text == "true" || text == "false" => (text == "true").into(),
        _ => text.into(),
    }
}

pub(super) fn range(low: &str, high: &str) -> Value {
    Array::from_iter([scalar(low), scalar(high)]).into()
}
