-- The people of an LMS or an identity provider who may sign in as each account.
CREATE TABLE identities (
    kind TEXT NOT NULL CHECK (kind IN ('lms', 'sign_on')),
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    joined_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    -- The address or name that the issuer gave when it was joined. It is only for showing.
    label TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (kind, issuer, subject)
);
CREATE INDEX ON identities (user_id);

-- Those that a reset has ended. They open nothing, but show that the person may have an account already.
CREATE TABLE former_identities (
    kind TEXT NOT NULL CHECK (kind IN ('lms', 'sign_on')),
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    PRIMARY KEY (kind, issuer, subject)
);
CREATE INDEX ON former_identities (user_id);

-- The answers from an LMS or an identity provider that have been used, until they expire anyway.
CREATE TABLE spent_states (
    state_hash BYTEA PRIMARY KEY,
    expires_at TIMESTAMPTZ NOT NULL
);
CREATE INDEX ON spent_states (expires_at);
