DROP TABLE short_answers;
