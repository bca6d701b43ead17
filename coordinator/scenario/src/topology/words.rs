//! The words by which a user names a party: `3`, `Denver`, `seat:3` and `name:Denver`.

use qle_proto::Seat;

use super::Topology;
use crate::InputError;
use crate::input::{choice, excerpt, number};

/// Returns what follows `PREFIX:` in `text`. The prefix may have any letter case.
pub(crate) fn after_prefix<'a>(prefix: &str, text: &'a str) -> Option<&'a str> {
    let (first, rest) = text.split_once(':')?;
    first.trim().eq_ignore_ascii_case(prefix).then(|| rest.trim())
}

impl Topology {
    /// Finds the party that a word names. `seat:` and `name:` say which of the two follows. A plain
    /// number is a seat, and is refused if a party in another seat has it as its name.
    pub(crate) fn find(&self, word: &str) -> Result<Seat, InputError> {
        let word = word.trim();
        if let Some(seat) = after_prefix("seat", word) {
            return self.find_seat(seat);
        } else if let Some(name) = after_prefix("name", word) {
            return self.find_name(name);
        } else if word.parse::<i128>().is_err() {
            return self.find_name(word);
        }
        let seat = self.find_seat(word);
        let Some(named) = self.named(word).find(|named| seat.as_ref() != Ok(named)) else {
            return seat;
        };
        let word = excerpt(word);
        let is_shared = self.named(&word).nth(1).is_some();
        let by_name = if is_shared { format!("seat:{named}") } else { format!("name:{word}") };
        Err(match seat {
            Ok(seat) => InputError::new(format!(
                "`{word}` is ambiguous: it is a seat, and the name of the party in seat {named}"
            ))
            .advise(format!("seat:{seat} for the seat, or {by_name} for the party of that name")),
            Err(_) => InputError::new(format!(
                "a plain number is a seat, and `{word}` is the name of the party in seat {named}"
            ))
            .advise(by_name),
        })
    }

    /// Returns the one of `keywords` that a word is, if any. Each comes with its meaning. The plain
    /// keyword is refused if a party has it as its name, and the advice puts `key` before the word.
    pub(crate) fn keyword(
        &self,
        key: &str,
        word: &str,
        keywords: &[(&'static str, &str)],
    ) -> Result<Option<&'static str>, InputError> {
        let choices = Vec::from_iter(keywords.iter().map(|known| (known.0, *known)));
        if let Some(word) = after_prefix("keyword", word) {
            return choice("keyword", word, &choices).map(|(keyword, _)| Some(keyword));
        }
        let Ok((keyword, meaning)) = choice("keyword", word, &choices) else { return Ok(None) };
        let Some(seat) = self.find(word).ok().or(self.named_like(keyword)) else {
            return Ok(Some(keyword));
        };
        Err(InputError::new(format!(
            "`{word}` is ambiguous: it means {meaning}, and is the name of the party in seat {seat}"
        ))
        .advise(format!(
            "{key}keyword:{keyword} for {meaning}, or {key}seat:{seat} for the party of that name"
        )))
    }

    /// Whether the word has a meaning as a party, even if it has several.
    pub(crate) fn knows(&self, word: &str) -> bool {
        let name = after_prefix("name", word).unwrap_or(word.trim());
        self.named(name).next().is_some() || self.find(word).is_ok()
    }

    /// Returns the word by which a fault names this seat. That is its number, or `seat:N` if another
    /// party has the number as its name.
    pub fn seat_word(&self, seat: Seat) -> String {
        let number = seat.to_string();
        if self.named(&number).all(|named| named == seat) {
            number
        } else {
            format!("seat:{number}")
        }
    }

    /// Returns the word by which a crash means a keyword such as `leader`. That is the keyword
    /// itself, or `keyword:leader` if a party has that name.
    pub fn keyword_word(&self, keyword: &str) -> String {
        match self.named_like(keyword) {
            Some(_) => format!("keyword:{keyword}"),
            None => keyword.into(),
        }
    }

    /// The first party whose name is this keyword, in any letter case.
    fn named_like(&self, keyword: &str) -> Option<Seat> {
        let index = self.labels.iter().position(|label| label.eq_ignore_ascii_case(keyword));
        index.map(Seat::from_index)
    }

    fn named(&self, name: &str) -> impl Iterator<Item = Seat> {
        let labels = self.labels.iter().enumerate();
        labels.filter(move |(_, label)| *label == name).map(|(index, _)| Seat::from_index(index))
    }

    fn find_seat(&self, text: &str) -> Result<Seat, InputError> {
        number("a seat", text, 0..=self.parties() as u32 - 1).map(Seat)
    }

    /// Finds the only party of this name. On a network without names, a party's name is its seat.
    fn find_name(&self, name: &str) -> Result<Seat, InputError> {
        if self.labels.is_empty() {
            return self.find_seat(name);
        }
        match Vec::from_iter(self.named(name))[..] {
            [seat] => Ok(seat),
            [] => Err(InputError::unknown("party", name, self.labels.iter().map(String::as_str))),
            [first, second, ..] => {
                let [first, second] = [first, second].map(|seat| self.seat_word(seat));
                Err(InputError::new(format!("several parties are named `{}`", excerpt(name)))
                    .advise(format!("a seat, such as {first} or {second}")))
            }
        }
    }
}
