//! The tables behind LTI: registered systems, linked courses, and the marks that go back.

diesel::table! {
    signing_keys (id) {
        id -> Text,
        pkcs8 -> Bytea,
        signs_from -> Timestamptz,
    }
}

diesel::table! {
    lms_platforms (id) {
        id -> Int8,
        name -> Text,
        issuer -> Text,
        client_id -> Text,
        auth_url -> Text,
        token_url -> Text,
        jwks_url -> Text,
        token_audience -> Text,
        deployments -> Array<Text>,
        hosts -> Array<Text>,
        is_on -> Bool,
        asked_deployments -> Array<Text>,
        asked_hosts -> Array<Text>,
    }
}

diesel::table! {
    lms_offers (token_hash) {
        token_hash -> Bytea,
        expires_at -> Timestamptz,
    }
}

diesel::table! {
    lms_launches (ticket_hash) {
        ticket_hash -> Bytea,
        launch_json -> Text,
        expires_at -> Timestamptz,
    }
}

diesel::table! {
    lms_courses (course_id) {
        course_id -> Int8,
        platform_id -> Int8,
        deployment_id -> Text,
        context_id -> Text,
        title -> Text,
        roster_url -> Nullable<Text>,
        columns_url -> Nullable<Text>,
        may_add_columns -> Bool,
        is_sending -> Bool,
        synced_at -> Nullable<Timestamptz>,
        is_linked -> Bool,
    }
}

diesel::table! {
    lms_members (course_id, user_id) {
        course_id -> Int8,
        user_id -> Int8,
        subject -> Text,
        role -> Text,
        has_left -> Bool,
        opens -> Bool,
    }
}

diesel::table! {
    lab_keys (assignment_id) {
        assignment_id -> Int8,
        own -> Text,
        inherited -> Array<Text>,
    }
}

diesel::table! {
    lms_links (course_id, link_id) {
        course_id -> Int8,
        link_id -> Text,
        lab_key -> Text,
        assignment_id -> Nullable<Int8>,
    }
}

diesel::table! {
    lms_columns (id) {
        id -> Int8,
        course_id -> Int8,
        assignment_id -> Int8,
        url -> Text,
        label -> Text,
        lab_key -> Text,
        is_forgotten -> Bool,
        is_stale -> Bool,
        look_at -> Timestamptz,
        rested_at -> Timestamptz,
        failing_since -> Nullable<Timestamptz>,
        paused_until -> Timestamptz,
    }
}

diesel::table! {
    lms_searches (assignment_id) {
        assignment_id -> Int8,
        course_id -> Int8,
        link_id -> Nullable<Text>,
        began_at -> Timestamptz,
        run_after -> Timestamptz,
    }
}

diesel::table! {
    lms_marks (column_id, subject) {
        column_id -> Int8,
        subject -> Text,
        user_id -> Int8,
        score -> Nullable<Float8>,
        out_of -> Nullable<Float8>,
        submitted_at -> Nullable<Timestamptz>,
        version -> Int4,
        state -> Text,
        tries -> Int4,
        refusals -> Int4,
        error -> Nullable<Text>,
        run_after -> Nullable<Timestamptz>,
        stamp -> Nullable<Timestamptz>,
        sent_for -> Nullable<Timestamptz>,
        sent_score -> Nullable<Float8>,
        sent_at -> Nullable<Timestamptz>,
    }
}

diesel::joinable!(lms_courses -> lms_platforms (platform_id));
diesel::allow_tables_to_appear_in_same_query!(lms_courses, lms_platforms);
