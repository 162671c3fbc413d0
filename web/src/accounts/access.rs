//! Who may do what. Every page and export asks [`Rights::allows`].

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::{SiteRole, User};
use crate::platform::db::schema::enrolments;
use crate::platform::db::{Conn, text_enum};
use crate::platform::error::{Error, Result};

text_enum! {
    /// A person's part in one course.
    Role {
        Student = "student",
        Ta = "ta",
        Instructor = "instructor",
    }
}

impl Role {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Student => "Student",
            Self::Ta => "Teaching assistant",
            Self::Instructor => "Instructor",
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Action {
    CreateCourse,
    /// Manage every account on the site.
    Administer,
    /// Open the course and do its published assignments.
    TakePart,
    /// See drafts, the roster, and everyone's marks, logs and evidence.
    Review,
    /// Change the roster and the assignments.
    Manage,
}

/// One user's rights, on the site and in the course at hand.
#[derive(Clone, Copy)]
pub(crate) struct Rights {
    site_role: SiteRole,
    role: Option<Role>,
}

impl Rights {
    pub(crate) fn on_site(user: &User) -> Self {
        Self {
            site_role: user.site_role,
            role: None,
        }
    }

    pub(crate) async fn in_course(conn: &mut Conn, user: &User, course_id: i64) -> Result<Self> {
        let role = enrolments::table
            .find((course_id, user.id))
            .filter(enrolments::dropped_at.is_null())
            .filter(enrolments::proof.is_null())
            .select(enrolments::role)
            .first(conn)
            .await
            .optional()?;
        Ok(Self {
            role,
            ..Self::on_site(user)
        })
    }

    pub(crate) fn allows(self, action: Action) -> bool {
        self.site_role == SiteRole::Admin
            || match action {
                Action::CreateCourse => self.site_role == SiteRole::Instructor,
                Action::Administer => false,
                Action::TakePart => self.role.is_some(),
                Action::Review => matches!(self.role, Some(Role::Ta | Role::Instructor)),
                Action::Manage => self.role == Some(Role::Instructor),
            }
    }

    /// Someone outside a course does not learn what is in it, or that it exists.
    pub(crate) fn require(self, action: Action) -> Result<()> {
        if self.allows(action) {
            Ok(())
        } else if self.role.is_some() || matches!(action, Action::CreateCourse | Action::Administer)
        {
            Err(Error::Forbidden)
        } else {
            Err(Error::NotFound)
        }
    }
}
