//! What each kind of mail says.

use crate::accounts::User;
use crate::accounts::invitation::{Invitation, Sender};
use crate::platform::app::App;
use crate::platform::mailer::Letter;
use crate::work::notices::Notice;

/// Why a link to an account is sent.
pub(super) enum Purpose {
    Reset,
    Invitation {
        from: Sender,
        /// They have an account already, from another course.
        is_joining: bool,
    },
}

pub(super) fn link(app: &App, user: &User, purpose: &Purpose, link: &Invitation) -> Letter {
    let (subject, reason) = match purpose {
        Purpose::Reset if app.sign_on.is_some() => (
            "Your link to Upright".into(),
            "Someone asked for a link to your account. If it was not you, ignore this message."
                .into(),
        ),
        Purpose::Reset => (
            "Reset your Upright password".into(),
            "Someone asked to reset your password. If it was not you, ignore this message.".into(),
        ),
        Purpose::Invitation { from, is_joining } => {
            let subject = match &from.course {
                Some(course) => format!("Join {course} on Upright"),
                None => "Your Upright account".into(),
            };
            let invited = from.sentence();
            let mut reason = invited.unwrap_or("You have an account on Upright.".into());
            reason += match is_joining {
                true if app.sign_on.is_some() => " The course opens once you have used this link.",
                true => " The course opens once you have chosen a new password.",
                false => " Upright is the site for your control lab.",
            };
            (subject, reason)
        }
    };
    let step = match &app.sign_on {
        Some(provider) => format!("Continue with {}", provider.name),
        None => "Choose a password".into(),
    };
    Letter {
        user_id: user.id,
        to: user.email.clone(),
        subject,
        body: format!(
            "{reason}\n\nYour login is {}. {step} here:\n\n{}\n\nThe link works once, until {}.\n",
            user.login,
            link.url(app),
            link.expiry()
        ),
        turn_off_url: None,
    }
}

pub(super) fn notice(app: &App, notice: &Notice, to: String) -> Letter {
    let (site, headline, course) = (&app.public_url, notice.headline(), &notice.course);
    let detail = notice.detail().map(|detail| format!(" {detail}"));
    let turn_off_url = format!("{site}/notices#choices");
    Letter {
        user_id: notice.user_id,
        to,
        subject: format!("{headline} ({course})"),
        body: format!(
            "{course}\n\n{headline}.{}\n\n{site}{}\n\n\
             To turn this mail off, clear \"{}\" under \"By mail\" here:\n{turn_off_url}\n",
            detail.unwrap_or_default(),
            notice.path(),
            notice.kind.label()
        ),
        turn_off_url: Some(turn_off_url),
    }
}
