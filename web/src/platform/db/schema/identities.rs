//! The tables behind signing in from an LMS or an identity provider.

use super::{enrolments, users};

diesel::table! {
    identities (kind, issuer, subject) {
        kind -> Text,
        issuer -> Text,
        subject -> Text,
        user_id -> Int8,
        joined_at -> Timestamptz,
        label -> Text,
    }
}

diesel::table! {
    former_identities (kind, issuer, subject) {
        kind -> Text,
        issuer -> Text,
        subject -> Text,
        user_id -> Int8,
    }
}

diesel::table! {
    spent_states (state_hash) {
        state_hash -> Bytea,
        expires_at -> Timestamptz,
    }
}

diesel::joinable!(identities -> users (user_id));
diesel::joinable!(former_identities -> users (user_id));
diesel::allow_tables_to_appear_in_same_query!(former_identities, users);
diesel::allow_tables_to_appear_in_same_query!(identities, users);
diesel::allow_tables_to_appear_in_same_query!(identities, enrolments);
