DROP TABLE identities, spent_states;
