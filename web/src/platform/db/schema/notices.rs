//! The tables of notices, of where invitations come from, and of downloads.

use diesel::sql_types::BigInt;

diesel::table! {
    notices (id) {
        id -> Int8,
        user_id -> Int8,
        assignment_id -> Int8,
        due_at -> Nullable<Timestamptz>,
        read_at -> Nullable<Timestamptz>,
        mail -> Text,
        tries -> Int4,
    }
}

diesel::table! {
    notice_choices (user_id, kind) {
        user_id -> Int8,
        kind -> Text,
        on_site -> Bool,
        by_mail -> Bool,
    }
}

diesel::table! {
    seen_releases (assignment_id) {
        assignment_id -> Int8,
        is_released -> Bool,
        release_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    mark_changes (id) {
        id -> Int8,
        assignment_id -> Int8,
        user_id -> Int8,
        is_news -> Bool,
        made_at -> Timestamptz,
        look_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    /// Invitations, with where each came from.
    #[sql_name = "invitations"]
    sent_invitations (token_hash) {
        token_hash -> Bytea,
        user_id -> Int8,
        expires_at -> Timestamptz,
        handed_to -> Nullable<Int8>,
        course_id -> Nullable<Int8>,
        invited_by -> Nullable<Int8>,
        invited_to -> Nullable<Int8>,
    }
}

diesel::define_sql_function! {
    /// The number beside the link in the header.
    fn unread_notices(reader: BigInt) -> BigInt;
}
