//! What the heading of a column in a roster or gradebook says it holds.

use super::Field;
use super::phrase::{Phrase, tokens};
use super::vocabulary::{HEADINGS, Heading, NAMELIKE};

/// Ranks from here up come from words that can mean something else, so the values must agree.
pub(super) const DOUBTFUL: u8 = 20;

/// The rank of words such as "Registration", whose column may hold a number or a state.
pub(super) const REGISTRY: u8 = 5;

/// A heading's meaning, with its rank among others that mean the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    Is(Field, u8),
    /// `Name`, `Nom` or `Nombre`: the whole name, unless another column gives one part of it.
    BareName,
    SecondSurname,
    /// `ID` or `Student ID`: the LMS's own number in a file that also has the institution's.
    PlainId {
        is_bare: bool,
    },
    /// A login in some systems and a student id in others.
    UserId,
}

impl Meaning {
    fn could_give_logins(self) -> bool {
        matches!(
            self,
            Self::Is(Field::Login | Field::Email | Field::Id, _)
                | Self::PlainId { is_bare: false }
                | Self::UserId
        )
    }

    pub fn field(self) -> Field {
        match self {
            Self::Is(field, _) => field,
            Self::BareName => Field::Name,
            Self::SecondSurname => Field::LastName,
            Self::PlainId { .. } | Self::UserId => Field::Id,
        }
    }
}

/// `None` unless every word is known. "Last Access" is no last name.
pub(super) fn meaning(heading: &str) -> Option<Meaning> {
    let phrase = HEADINGS.read(heading);
    (phrase.unknown == 0).then(|| of_words(&phrase))?
}

/// What a heading would mean without its unknown words.
pub(super) fn hint(heading: &str) -> Option<Field> {
    let phrase = HEADINGS.read(heading);
    let is_about_marks = heading.contains(['[', '<'])
        || heading.ends_with(')') && {
            let inside = heading.rsplit('(').next().unwrap_or_default();
            inside.trim_end_matches(')').parse::<u64>().is_ok()
        };
    let is_clear = phrase.has_any(&[Heading::Name, Heading::Id, Heading::Number])
        || !phrase.has_any(&[
            Heading::Given,
            Heading::Family,
            Heading::Student,
            Heading::User,
        ]);
    of_words(&phrase)
        .filter(|_| is_clear && !is_about_marks)
        .map(Meaning::field)
}

/// How much a row looks like headings. Those that could identify people count most.
pub(super) fn score(cells: &[String]) -> usize {
    if cells.iter().any(|cell| is_address(cell)) {
        return 0;
    }
    let meanings: Vec<Meaning> = cells.iter().filter_map(|cell| meaning(cell)).collect();
    let keys = meanings.iter().filter(|m| m.could_give_logins()).count();
    let is_telling = keys > 0 || meanings.len() > 1 || cells.len() == 1;
    usize::from(is_telling) * (100 * keys + meanings.len())
}

pub(super) fn is_address(cell: &str) -> bool {
    let parts = cell.split_once('@').filter(|_| !cell.contains(' '));
    parts.is_some_and(|(local, domain)| !local.is_empty() && domain.contains('.'))
}

/// Whether a row has the heading of a key. One that is also a name needs another heading beside it.
pub(super) fn has_a_sure_key(cells: &[String]) -> bool {
    let is_namelike = |cell: &str| {
        tokens(cell)
            .iter()
            .all(|word| NAMELIKE.contains(&&*word.to_lowercase()))
    };
    let is_key = |cell: &&String| {
        meaning(cell).is_some_and(|meaning| {
            meaning.could_give_logins() && !matches!(meaning, Meaning::Is(_, DOUBTFUL..))
        })
    };
    let has_name_heading = cells
        .iter()
        .any(|cell| HEADINGS.read(cell).has(Heading::Name) && meaning(cell).is_some());
    cells
        .iter()
        .filter(is_key)
        .any(|cell| has_name_heading || !is_namelike(cell))
}

pub(super) fn could_give_logins(cells: &[String]) -> bool {
    let mut meanings = cells.iter().filter_map(|cell| meaning(cell));
    meanings.any(Meaning::could_give_logins)
}

fn of_words(phrase: &Phrase<Heading>) -> Option<Meaning> {
    use Heading::*;
    let has = |word| phrase.has(word);
    // A plain heading beats one that is narrowed: "Email" beats "Campus email".
    let narrowed = 10 * u8::from(has(Qualifier));
    let is = |field, rank: u8| Some(Meaning::Is(field, rank + narrowed));
    let is_numbered = has(Id) || has(Number);
    if phrase.has_any(&[Grade, Maximum, Percent, OtherPerson]) {
        None
    } else if has(Role) {
        // A team has its own designer and manager.
        is(Field::Role, 0).filter(|_| !has(Group))
    } else if phrase.has_any(&[Status, Available, Gone]) {
        is(Field::Status, 0)
    } else if has(Group) || has(Section) {
        let field = if has(Group) {
            Field::Group
        } else {
            Field::Section
        };
        let is_other = phrase.has_any(&[Lms, Sis, Email, Login]);
        // "Group name" is as likely to be the teams as "Group" is.
        let rank = match field {
            Field::Group => {
                4 * u8::from(is_numbered)
                    + 2 * u8::from(has(Plural) && !has(Name))
                    + u8::from(has(Qualifier))
            }
            _ => {
                4 * u8::from(is_numbered)
                    + u8::from(has(Plural))
                    + 2 * u8::from(has(Name))
                    + narrowed
            }
        };
        (!is_other).then_some(Meaning::Is(field, rank))
    } else if phrase.has_any(&[Given, Family, Middle, Second]) {
        let is_other = is_numbered || phrase.has_any(&[Login, Account, Email]);
        name_part(phrase, narrowed).filter(|_| !is_other)
    } else if has(Email) {
        is(Field::Email, 0)
    } else if has(Login) || (has(User) && has(Name) && !has(Full)) {
        is(Field::Login, u8::from(phrase.words != [Login]))
    } else if has(Account) && !has(Number) && !has(Student) {
        is(Field::Login, DOUBTFUL)
    } else if is_numbered || phrase.has_any(&[Registry, Account]) {
        number(phrase, narrowed)
    } else if has(Name) {
        match has(Full) || has(Student) {
            true => is(Field::Name, 0),
            // "Course name" and "School name" are not the student's.
            false => (!has(Qualifier)).then_some(Meaning::BareName),
        }
    } else if phrase.is_only(&[Student]) {
        is(Field::Name, 5)
    } else if phrase.is_only(&[User]) {
        is(Field::Login, DOUBTFUL + 1)
    } else {
        None
    }
}

fn name_part(phrase: &Phrase<Heading>, narrowed: u8) -> Option<Meaning> {
    use Heading::*;
    let names = phrase.words.iter().filter(|&&word| word == Name).count();
    let field = match (phrase.has(Given), phrase.has(Family)) {
        (false, true) if phrase.has(Second) => return Some(Meaning::SecondSurname),
        (false, false) => return None,
        (true, true) => Field::Name,
        // "Name, Vorname" and "Apellidos y nombre" hold both parts.
        _ if names > 1 && !phrase.has(Middle) => Field::Name,
        (true, false) => Field::FirstName,
        (false, true) => Field::LastName,
    };
    Some(Meaning::Is(field, narrowed + u8::from(phrase.has(Middle))))
}

/// A registrar's export may have several numbers for a student, so each kind has its own rank.
fn number(phrase: &Phrase<Heading>, narrowed: u8) -> Option<Meaning> {
    use Heading::*;
    let has = |word| phrase.has(word);
    let id = |rank| Some(Meaning::Is(Field::Id, rank));
    if has(Lms) {
        Some(Meaning::Is(Field::LmsId, 0))
    } else if has(Sis) {
        id(0)
    } else if has(OrgDefined) {
        id(1)
    } else if has(Registry) {
        id(REGISTRY)
    } else if has(Student) && has(Id) && !has(Number) && narrowed == 0 {
        Some(Meaning::PlainId { is_bare: false })
    } else if has(Student) {
        id(3 + narrowed)
    } else if has(User) {
        Some(Meaning::UserId)
    } else if narrowed > 0 {
        // "Campus ID" is the student's, but "Course ID" is the same for all.
        id(DOUBTFUL).filter(|_| has(Id))
    } else if has(Id) && has(Number) {
        id(4)
    } else {
        // A lone "No." or "#" only counts the rows.
        has(Id).then_some(Meaning::PlainId { is_bare: true })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_are_read_from_their_words_in_five_languages() {
        for (field, headings) in [
            (
                Field::Login,
                "Username|user_name|SIS Login ID|NetID|Log-in|Benutzerkennung|Anmeldename|Nom d’utilisateur|Nombre de usuario|Nome de usuário",
            ),
            (
                Field::Email,
                "E-Mail|Campus Email Address|E-Mail-Adresse|Adresse de courriel|Dirección de correo|Correo electrónico|Endereço de e-mail|studentEmail",
            ),
            (
                Field::Id,
                "Student SIS ID|OrgDefinedId|Org Defined ID|Perm #|Matr.-Nr.|MATRIKELNUMMER|N° étudiant|Numéro d'identification|Número de ID|Matrícula",
            ),
            (Field::LmsId, "canvas_user_id|Moodle ID"),
            (
                Field::Name,
                "Student Name|Last Name, First Name|Vollständiger Name|Nom et prénom|Apellidos y nombre|Nome completo|Aluno",
            ),
            (
                Field::FirstName,
                "FirstName|Given name(s)|Student First Middle|Vorname|Prénom|Nombre de pila|Primeiro nome",
            ),
            (
                Field::LastName,
                "Surname|Student Last|FAMILIENNAME|Nom de famille|Apellido(s)|Primer apellido|Sobrenome",
            ),
            (Field::Section, "Section Name|Lab section|Sección|Turma"),
            (
                Field::Group,
                "TEAMNAME|group_name|Team #|Übungsgruppe|Binôme|Equipo|Nome do grupo",
            ),
            (Field::Role, "Course Role|Rolle|Rôles"),
            (
                Field::Status,
                "Availability|Enrollment Status|Estado|Situação",
            ),
        ] {
            for heading in headings.split('|') {
                assert_eq!(
                    meaning(heading).map(Meaning::field),
                    Some(field),
                    "{heading}"
                );
            }
        }
    }

    #[test]
    fn headings_that_only_resemble_them_mean_nothing() {
        let headings = "Last Access|Last login|Advisor Email|Course Name|Team project (123)|Group grade|Idea|Side|No.|#|Middle name|canvas_group_id|Team role|Final Score";
        for heading in headings.split('|') {
            assert_eq!(meaning(heading), None, "{heading}");
        }
    }
}
