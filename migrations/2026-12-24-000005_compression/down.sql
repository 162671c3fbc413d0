-- Either method reads what the other wrote, so there is nothing to undo.
SELECT;
