//! Finds which columns of a roster say who a student is.

use super::RosterError;

// Headers in lower case with only letters and digits kept. Within a list, earlier groups win:
// a file with both a username and a student number is keyed by the username.
const LOGIN: &[&[&str]] = &[
    &["login"],
    &[
        "username",
        "sisloginid",
        "loginid",
        "loginname",
        "studentlogin",
        "netid",
        "benutzername",
        "anmeldename",
        "nomdutilisateur",
        "nombredeusuario",
    ],
];
const OTHER_ID: &[&[&str]] = &[
    &["userid", "user"],
    &[
        "studentid",
        "studentnumber",
        "idnumber",
        "orgdefinedid",
        "sisuserid",
    ],
];
// One header a group: a registrar's export may have several of these, and none is an error.
const STUDENT_ID: &[&[&str]] = &[
    &["sisuserid"],
    &["orgdefinedid"],
    &["studentid"],
    &["studentnumber"],
    &["idnumber"],
    &["matrikelnummer"],
    &["idnummer"],
    &["numérodidentification"],
    &["númerodeid"],
    &["id"],
];
const SECTION: &[&[&str]] = &[
    &["section"],
    &["sections"],
    &["sectionname"],
    &["labsection"],
];
const EMAIL: &[&[&str]] = &[&[
    "email",
    "emailaddress",
    "mail",
    "studentemail",
    "emailadresse",
    "adressedecourriel",
    "courriel",
    "direccióndecorreo",
    "correoelectrónico",
]];
const FULL_NAME: &[&[&str]] = &[
    &["name", "fullname", "studentname"],
    &["student", "displayname"],
];
const FIRST_NAME: &[&[&str]] = &[&[
    "firstname",
    "first",
    "givenname",
    "forename",
    "vorname",
    "prénom",
    "nombre",
]];
const LAST_NAME: &[&[&str]] = &[&[
    "lastname",
    "last",
    "surname",
    "familyname",
    "nachname",
    "nom",
    "nomdefamille",
    "apellido",
    "apellidos",
]];
const GROUP: &[&[&str]] = &[
    &[
        "group",
        "team",
        "groupname",
        "teamname",
        "labgroup",
        "gruppe",
        "groupe",
        "grupo",
    ],
    &["groups"],
];

/// Positions within a row.
pub(super) struct Columns {
    /// Without one, logins come from the email addresses.
    pub login: Option<usize>,
    pub email: Option<usize>,
    pub group: Option<usize>,
    pub id: Option<usize>,
    pub lms_id: Option<usize>,
    pub section: Option<usize>,
    /// One column, or first name then last.
    pub name: Vec<usize>,
    /// Canvas writes names as "Last, First", and adds rows that are not students.
    pub canvas: bool,
}

fn keys(cells: &[String]) -> Vec<String> {
    let key = |cell: &String| {
        cell.to_lowercase()
            .replace(|c: char| !c.is_alphanumeric(), "")
    };
    cells.iter().map(key).collect()
}

/// How many cells are known headers; 0 unless one of them could give logins.
pub(super) fn header_score(cells: &[String]) -> usize {
    let keys = keys(cells);
    let count = |lists: [&[&[&str]]; 3]| {
        let known = lists.concat().concat();
        keys.iter()
            .filter(|key| known.contains(&key.as_str()))
            .count()
    };
    match count([LOGIN, EMAIL, OTHER_ID]) {
        0 => 0,
        identifying => identifying + count([FULL_NAME, FIRST_NAME, LAST_NAME]),
    }
}

impl Columns {
    pub fn find(row: usize, cells: &[String]) -> Result<Self, RosterError> {
        let keys = keys(cells);
        let find = |groups: &[&[&str]]| {
            for group in groups {
                let mut found = (0..keys.len()).filter(|i| group.contains(&keys[*i].as_str()));
                match (found.next(), found.next()) {
                    (Some(i), Some(j)) => {
                        return Err(RosterError::AmbiguousColumns {
                            row,
                            first: cells[i].clone(),
                            second: cells[j].clone(),
                        });
                    }
                    (Some(i), None) => return Ok(Some(i)),
                    _ => {}
                }
            }
            Ok(None)
        };
        let email = find(EMAIL)?;
        let login = match (find(LOGIN)?, email) {
            (None, None) => find(OTHER_ID)?,
            (login, _) => login,
        };
        let name = match (find(FIRST_NAME)?, find(FULL_NAME)?, find(LAST_NAME)?) {
            (Some(first), _, Some(last)) => vec![first, last],
            // Beside only one of the two parts, a bare "Name" is the other.
            (Some(first), Some(last), None) | (None, Some(first), Some(last))
                if keys.iter().any(|k| k == "name") =>
            {
                vec![first, last]
            }
            (first, full, last) => full.or(first).or(last).into_iter().collect(),
        };
        let canvas = keys.first().is_some_and(|k| k == "student")
            && keys.iter().any(|k| k.starts_with("sis"));
        let lms_id = find(&[&["id"]])?.filter(|_| canvas);
        Ok(Self {
            id: find(STUDENT_ID)?.filter(|id| Some(*id) != lms_id),
            lms_id,
            section: find(SECTION)?,
            login,
            email,
            group: find(GROUP)?,
            name,
            canvas,
        })
    }
}
