//! What an LMS says of a person, in a launch or a roster, and which role that gives them.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use upright_grader::class::roster::identity::Keys;

use crate::accounts::access::Role;
use crate::accounts::checked_email;
use crate::course::roster::Details;
use crate::platform::outbound::excerpt;

const COURSE_ROLE: &str = "http://purl.imsglobal.org/vocab/lis/v2/membership";
/// LTI 1.1's form, which some systems still send.
const OLD_COURSE_ROLE: &str = "urn:lti:role:ims/lis/";

/// All but the subject may be empty, because an LMS can withhold it.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Person {
    pub subject: String,
    pub name: String,
    pub email: String,
    /// `None` for an observer, a designer, or someone who has no part in the course.
    pub role: Option<Role>,
    username: String,
    student_id: String,
    first_name: String,
    last_name: String,
}

/// An id, which some systems send as a number.
pub(crate) fn id(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if !text.is_empty() => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// A short line of text. A variable that the LMS did not fill in, such as `$Person.sourcedId`, is none.
pub(crate) fn line(value: &Value) -> String {
    let text = id(value).filter(|text| !text.starts_with('$'));
    excerpt(&text.unwrap_or_default())
}

impl Person {
    /// `fields` has the names and the address under OpenID's keys, as launches and rosters both do.
    pub(crate) fn read(
        subject: String,
        fields: &Value,
        [roles, student_id, username]: [&Value; 3],
    ) -> Self {
        let (first_name, last_name) = (line(&fields["given_name"]), line(&fields["family_name"]));
        let roles = roles.as_array().into_iter().flatten();
        Self {
            subject,
            name: match line(&fields["name"]) {
                name if name.is_empty() => format!("{first_name} {last_name}").trim().to_owned(),
                name => name,
            },
            email: checked_email(&line(&fields["email"]))
                .unwrap_or_default()
                .to_owned(),
            role: role(roles.filter_map(Value::as_str)),
            username: line(username).to_lowercase(),
            student_id: line(student_id),
            first_name,
            last_name,
        }
    }

    pub(super) fn keys(&self) -> Keys<'_> {
        Keys {
            login: &self.username,
            email: &self.email,
            id: &self.student_id,
            lms_id: "",
            name: &self.name,
        }
    }

    /// Nothing that the LMS sent could tell which row of a roster file they are.
    pub(crate) fn is_anonymous(&self) -> bool {
        self.email.is_empty() && self.username.is_empty() && self.student_id.is_empty()
    }

    /// The details that the LMS gives and `known` lacks.
    pub(super) fn details_beyond(&self, known: &Details) -> Option<Details> {
        let new = |known: &Option<String>, given: &String| {
            (known.is_none() && !given.is_empty()).then(|| given.clone())
        };
        let details = Details {
            student_id: new(&known.student_id, &self.student_id),
            first_name: new(&known.first_name, &self.first_name),
            last_name: new(&known.last_name, &self.last_name),
            ..Details::default()
        };
        let given = [&details.student_id, &details.first_name, &details.last_name];
        let has_any = given.into_iter().any(Option::is_some);
        has_any.then_some(details)
    }

    pub(crate) fn label(&self) -> &str {
        let known = [&self.name, &self.email]
            .into_iter()
            .find(|text| !text.is_empty());
        known.map_or("Someone whose name is withheld", String::as_str)
    }
}

/// Only roles in the course count: a lecturer may be a student of a colleague's course.
fn role<'a>(given: impl Iterator<Item = &'a str>) -> Option<Role> {
    let in_course = |role: &'a str| match role.strip_prefix(COURSE_ROLE) {
        Some(rest) => Some(rest),
        None => (role.strip_prefix(OLD_COURSE_ROLE)).or((!role.contains(':')).then_some(role)),
    };
    let paths = given.filter_map(in_course);
    let paths: Vec<Vec<&str>> = paths
        .map(|path| {
            path.split(['/', '#'])
                .filter(|part| !part.is_empty())
                .collect()
        })
        .collect();
    let has = |name| paths.iter().any(|path| path.first() == Some(&name));
    // An assistant carries Instructor too, so this comes first.
    let assists = paths.iter().any(|path| match path[..] {
        ["TeachingAssistant", ..] | ["Instructor", "Grader"] => true,
        ["Instructor", kind] => kind.starts_with("TeachingAssistant"),
        _ => false,
    });
    match () {
        () if assists => Some(Role::Ta),
        () if has("Instructor") => Some(Role::Instructor),
        () if has("Learner") => Some(Role::Student),
        () if has("Administrator") => Some(Role::Instructor),
        () => None,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_roles_in_the_course_count_and_an_assistant_is_no_instructor() {
        let (student, ta, instructor) =
            (Some(Role::Student), Some(Role::Ta), Some(Role::Instructor));
        for (given, expected) in [
            ("V/membership#Learner", student),
            ("V/membership#Instructor", instructor),
            (
                "V/membership#Instructor V/membership/Instructor#TeachingAssistant",
                ta,
            ),
            ("V/membership/Instructor#Grader V/membership#Instructor", ta),
            (
                "V/institution/person#Instructor V/system/person#Administrator V/membership#Learner",
                student,
            ),
            (
                "V/institution/person#Instructor V/institution/person#Student",
                None,
            ),
            ("V/membership/Learner#Instructor", student),
            ("V/membership#Mentor V/membership#ContentDeveloper", None),
            ("Learner", student),
            ("urn:lti:role:ims/lis/TeachingAssistant", ta),
            ("urn:lti:instrole:ims/lis/Instructor", None),
            ("", None),
        ] {
            let given = given.replace("V/", "http://purl.imsglobal.org/vocab/lis/v2/");
            assert_eq!(role(given.split(' ')), expected, "{given}");
        }
    }

    #[test]
    fn what_is_withheld_or_unfit_is_left_empty() {
        let fields =
            json!({ "name": null, "given_name": " Student\n01", "email": "not an address" });
        let others = [&json!("Learner"), &json!("$Person.sourcedId"), &Value::Null];
        let person = Person::read("1".into(), &fields, others);
        assert_eq!((person.name.as_str(), person.role), ("Student 01", None));
        assert!(person.is_anonymous());
    }
}
