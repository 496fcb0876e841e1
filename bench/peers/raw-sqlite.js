import Database from "libsql";

/** A statement that adds one row, which is on disk when it returns. */
export function openLog(file) {
  const database = new Database(file);
  database.exec(
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE log (body TEXT)",
  );
  return database.prepare("INSERT INTO log VALUES (?)");
}
