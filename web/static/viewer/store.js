// Runs in IndexedDB: a record for each, and its bytes in pieces so that no write is large.

const VERSION = 1;

/**
 * @typedef {object} RunRecord
 * @property {string} id
 * @property {string} owner the login and the assignment, for browsers that students share
 * @property {number} startedMs
 * @property {string} source
 * @property {string} outcome
 */

/** @type {Promise<IDBDatabase> | undefined} */
let opening;

/** @returns {Promise<IDBDatabase>} */
function database() {
  return (opening ??= new Promise((resolve, reject) => {
    const request = indexedDB.open("upright-bench", VERSION);
    request.onupgradeneeded = () => {
      request.result.createObjectStore("runs", { keyPath: "id" });
      request.result.createObjectStore("pieces");
    };
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  }));
}

/**
 * Resolves once the transaction has committed, with the result of the request that `work` returns.
 * @template T
 * @param {IDBTransactionMode} mode
 * @param {(runs: IDBObjectStore, pieces: IDBObjectStore) => IDBRequest<T>} work
 * @returns {Promise<T>}
 */
async function transact(mode, work) {
  const transaction = (await database()).transaction(["runs", "pieces"], mode);
  const request = work(transaction.objectStore("runs"), transaction.objectStore("pieces"));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  });
}

/** @param {string} id */
const piecesOf = (id) => IDBKeyRange.bound([id, 0], [id, Infinity]);

/** @param {RunRecord} record @param {number} offset @param {Uint8Array} piece */
export function put(record, offset, piece) {
  return transact("readwrite", (runs, pieces) => {
    pieces.put(piece, [record.id, offset]);
    return runs.put(record);
  });
}

/** Oldest first. @param {string} owner */
export async function list(owner) {
  /** @type {RunRecord[]} */
  const all = await transact("readonly", (runs) => runs.getAll());
  return all.filter((run) => run.owner === owner).sort((a, b) => a.startedMs - b.startedMs);
}

/** @param {string} id */
export async function read(id) {
  return new Blob(await transact("readonly", (_, pieces) => pieces.getAll(piecesOf(id))));
}

/** @param {string} id */
export function remove(id) {
  return transact("readwrite", (runs, pieces) => {
    pieces.delete(piecesOf(id));
    return runs.delete(id);
  });
}
