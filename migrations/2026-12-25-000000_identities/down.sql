DROP TABLE former_identities, identities, spent_states;
