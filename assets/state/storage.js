// What this browser keeps between visits. People's work is stored under these names, so they must not change.

/** @import { StoredUpload } from "../types.js" */
/** @typedef {"dark" | "drafts" | "draft-values" | "models"} Key */

const DATABASE = "popdash";
const DATABASE_VERSION = 1;
const STORE = "uploads";
const KEY = "recent";
/** Enough to go back and forth between a few tables, and at most 25 MB of files. */
const KEPT_UPLOADS = 5;

/**
 * @param {Key} key
 * @param {unknown} value
 */
export function remember(key, value) {
  try {
    localStorage.setItem(`popdash.${key}`, JSON.stringify(value));
  } catch {
    // Storage can be full, or forbidden inside a frame. The page works without it.
  }
}

/**
 * @param {Key} key
 * @returns {any} Null if nothing can be recalled.
 */
export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`popdash.${key}`) ?? "null");
  } catch {
    return null;
  }
}

/**
 * Uploads are kept in IndexedDB, since a file of 5 MB is too much for localStorage.
 * @param {IDBTransactionMode} mode
 * @param {(store: IDBObjectStore) => IDBRequest} use
 * @returns {Promise<any>}
 */
function inDatabase(mode, use) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(DATABASE, DATABASE_VERSION);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onerror = reject;
    opening.onsuccess = () => {
      const database = opening.result;
      const transaction = database.transaction(STORE, mode);
      const request = use(transaction.objectStore(STORE));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = reject;
      database.close();
    };
  });
}

/** @returns {Promise<StoredUpload[]>} The newest first. */
export async function recentUploads() {
  try {
    return (await inDatabase("readonly", (store) => store.get(KEY))) ?? [];
  } catch {
    return [];
  }
}

/**
 * Rejects if this browser cannot store it.
 * @param {StoredUpload} upload
 */
export async function keepUpload(upload) {
  const others = (await recentUploads()).filter(({ id }) => id !== upload.id);
  const kept = [upload, ...others].slice(0, KEPT_UPLOADS);
  await inDatabase("readwrite", (store) => store.put(kept, KEY));
}
