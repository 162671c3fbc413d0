//! A course's counterpart in a learning management system, by LTI 1.3.

pub(crate) mod columns;
pub(crate) mod keys;
pub(crate) mod labs;
pub(crate) mod link;
pub(crate) mod members;
mod paging;
pub(crate) mod person;
pub(crate) mod platforms;
pub(crate) mod recognition;
pub(crate) mod services;
pub(crate) mod sync;

/// The addresses that an LMS is given, after the site's own.
pub(crate) mod paths {
    pub(crate) const LOGIN: &str = "/lti/login";
    pub(crate) const LAUNCH: &str = "/lti/launch";
    /// The target of deep linking, by which a login is known to belong in the LMS's frame.
    pub(crate) const PLACE: &str = "/lti/place";
    pub(crate) const KEYS: &str = "/lti/jwks";
    pub(crate) const ALL: [(&str, &str); 4] = [
        ("Login URL", LOGIN),
        ("Redirect and launch URL", LAUNCH),
        ("Deep linking URL", PLACE),
        ("Key set URL", KEYS),
    ];
}
