//! Pages for instructors, teaching assistants and site admins.

mod assignments;
mod audit_log;
mod authoring;
mod course_settings;
mod dashboard;
mod extensions;
pub(crate) mod gradebook;
mod identities;
pub(crate) mod insight;
mod kits;
mod lms;
mod mapping;
mod people;
mod policy;
mod regrade;
mod reports;
mod requests;
mod review;
mod short_answers;
mod site_admin;
mod student;
mod student_term;
pub(crate) mod term_copy;
mod view_as;

use actix_web::web::ServiceConfig;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .configure(assignments::configure)
        .configure(audit_log::configure)
        .configure(authoring::configure)
        .configure(course_settings::configure)
        .configure(dashboard::configure)
        .configure(extensions::configure)
        .configure(gradebook::routes::configure)
        .configure(insight::configure)
        .configure(kits::configure)
        .configure(lms::configure)
        .configure(people::configure)
        .configure(policy::configure)
        .configure(regrade::configure)
        .configure(reports::configure)
        .configure(requests::configure)
        .configure(review::configure)
        .configure(short_answers::configure)
        .configure(site_admin::configure)
        .configure(student::configure)
        .configure(student_term::configure)
        .configure(term_copy::configure)
        .configure(view_as::configure);
}
