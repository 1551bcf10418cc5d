// The shape of the state, of a request and of a reply. The browser never loads this file: it is for `tsc`.
// tests/web/test_shapes.py checks it against what the server really sends.

// ---- The state: what a link holds

/**
 * A number that someone mistyped stays text, so that the server can say what is wrong with it.
 * @typedef {number | string} Value
 */

/**
 * The keys that are the same for every model. A list is text with commas, and a list of lists also has semicolons.
 * @typedef {object} Settings
 * @property {string} [model] A model that the server offers.
 * @property {string} [file] The text of a model file that was opened.
 * @property {string} [equations] Typed equations.
 * @property {string} [scenario]
 * @property {string} [amount_unit] As a person typed it.
 * @property {string} [time_unit]
 * @property {Value} [t_end]
 * @property {string} [method]
 * @property {Value} [step]
 * @property {Value} [rtol]
 * @property {string} [tab]
 * @property {number} [log] 1 for a log axis.
 * @property {string} [axes] The species of the phase space.
 * @property {string} [orbits] The start values of further orbits.
 * @property {string} [pins] The values of each pinned run.
 * @property {number} [stability] 0 hides the stability figure.
 * @property {string} [compare] The methods that the Accuracy tab compares.
 * @property {string} [halve] The method whose step is halved there.
 * @property {string} [sweep] The parameter along the bifurcation diagram.
 * @property {string} [focus] The species that the diagram shows.
 * @property {string} [map] The second parameter of the outcome map.
 * @property {string} [data] A built-in data set, or the id of an upload.
 * @property {string} [increments] The species and helpers whose column counts what happened since the row before.
 * @property {string} [loss] What a fit minimises.
 * @property {string} [free] The values that a fit may change.
 * @property {string} [lesson]
 * @property {number} [stage] The lesson's step, from 1.
 * @property {number} [guess] The prediction chosen, from 1.
 */

/**
 * Keys that end in a name from the model: p. is a parameter, s. a start value, l. a label, c. the column that
 * counts a species or a helper, min. and max. the bounds of a fit, and from. and to. the ends of a sweep.
 * @typedef {`${"p" | "s" | "l" | "c" | "min" | "max" | "from" | "to"}.${string}`} ModelKey
 */

/** @typedef {Settings & { [key: ModelKey]: Value }} ServerState The state as the server spells it out. */
/** @typedef {Settings & { [key: string]: Value | undefined }} State The same, for code that is handed a key. */

// ---- Figures. Their other attributes are Plotly's, and are not spelled out here.

/** @typedef {{ dtype: string, bdata: string }} Packed An array of floats as base64. */
/** @typedef {Record<string, any>} Trace Its `meta` is the curve's name as plain text. */
/** @typedef {Record<string, any>} Axis An axis with a `tickprefix` shows powers of ten, and holds their exponents. */

/**
 * @typedef {object} FigureMeta
 * @property {string} summary What is drawn, in words.
 * @property {string} note A remark to show under the figure.
 * @property {string[]} [caption] The lines under an exported figure that is not of the sliders' values.
 * @property {number} [species] How many of the first traces are the species' curves.
 * @property {number} [helpers] How many of the traces after those are the curves of shown helpers.
 * @property {number[]} [axes] The species along each axis of a phase space.
 * @property {string[]} [follow] The keys of the state along the axes. Lines mark their values, and a click sets them.
 * @property {{ axes: number[], species: string[], populations: boolean[] }} [launch] If a click starts an orbit.
 */

/** @typedef {{ data: Trace[], layout: { meta: FigureMeta, [attribute: string]: any } }} Figure */

// ---- Requests and replies

/** @typedef {{ namespace: string, type: string, props: Record<string, any> }} ComponentJson */
/** @typedef {ComponentJson | string | number | null | Content[]} Content Dash components, as JSON. */
/** @typedef {Record<string, unknown>} Job How far long work has come. Only the server reads it. */
/** @typedef {{ action: string, key?: string }} Task Long work. A `key` changes when its result is out of date. */
/** @typedef {{ name: string, content: string }} EncodedFile The content is base64. */
/** @typedef {{ counts: string, model: string, aic: number, doubtful: boolean }} FitRecord To compare fits by. */

/**
 * An uploaded table as the server read it. The times and each column are 64-bit floats as base64.
 * @typedef {object} Table
 * @property {string} t
 * @property {string[]} names
 * @property {Record<string, string>} columns
 * @property {string} time_name
 * @property {string | null} origin The date of t = 0, if the times are dates.
 * @property {boolean} dates_as_years Whether the times are dates that are counted in years, with no origin.
 */

/** @typedef {{ action: string, state?: State, [part: string]: unknown }} Request */

/**
 * Which parts a reply has depends on the request's action. Any reply may be just an error.
 * @typedef {object} Reply
 * @property {number | null} [ticket] The request's own number.
 * @property {string} [error]
 * @property {Record<string, Figure>} [figures]
 * @property {Record<string, Content>} [regions]
 * @property {string[]} [waiting] Figures and regions that are left as they were until the drag ends.
 *
 * @property {Record<string, string>} [problems] view: what is wrong with a key of the state.
 * @property {string} [link] view: the state as the fragment of an address.
 * @property {string} [compactLink] view: the same, packed for sharing.
 * @property {ServerState} [adopt] view: values that the server chose, for keys that the state lacks.
 * @property {Task | null} [start] view: work that should be under way, or null if there should be none.
 *
 * @property {ServerState} [state] open, apply, file: the whole new state. The parts of a view come with it.
 * @property {string[]} [notices] open, apply, file: what was dropped or assumed.
 * @property {string} [title] open, apply, file: the model's title.
 * @property {number} [line] apply: the place of a mistake, from 1.
 * @property {number} [column] apply: counted in characters, from 1.
 *
 * @property {Job | null} [job] fit, map: what to send back for the next piece, or null after the last.
 * @property {number} [progress] fit, map: from 0 to 1.
 * @property {FitRecord} [entry] fit
 * @property {ServerState} [fitted] fit: the sliders' values at the best fit.
 *
 * @property {string} [text] text, export: the equations, or the content of a file.
 * @property {string} [draft] text: the draft that was sent, with the values of sliders that have moved since.
 * @property {string} [name] export: the file's name.
 * @property {string} [remark] export: a warning, if the run in the file is not accurate.
 * @property {string[]} [caption] picture: the lines under the figure, as Plotly's markup.
 * @property {Record<string, string>} [light] picture: the light colour for each dark one.
 * @property {string} [id] read: the upload's name in the state.
 * @property {Table | null} [table] read: null until the file can be read.
 * @property {Content} [shown] read: the preview, and questions about the file.
 * @property {string} [path] qr: the code as an SVG path.
 * @property {number} [size] qr: its width, in the path's units.
 */

// ---- What only this browser knows

/** @typedef {{ xaxis?: number[], yaxis?: number[], camera?: object }} Zoom */
/** @typedef {{ action: string, running: boolean, progress?: number, error?: string, cancelled?: boolean }} Work */
/** @typedef {{ id: string, file: EncodedFile, answers: Record<string, string> }} StoredUpload */
/** @typedef {StoredUpload & Pick<Reply, "table" | "shown">} Upload */

/**
 * @typedef {object} Page
 * @property {State} state
 * @property {string} [link] The last state that was valid, as the fragment of an address.
 * @property {string} [compactLink] The same, packed for sharing.
 * @property {number} opened Counts the times that the whole state was replaced.
 * @property {boolean} [opening] A whole new state is on its way.
 * @property {boolean} [canUndo]
 * @property {boolean} [canRedo]
 * @property {boolean} [dragging] The last change came from a slider that may still be moving.
 * @property {Record<string, Figure>} figures
 * @property {Record<string, Content>} regions
 * @property {string[]} waiting
 * @property {Record<string, string>} problems
 * @property {string[]} notices
 * @property {string} [error]
 * @property {boolean} [offline]
 * @property {Work | null} [work]
 *
 * @property {boolean} [dark]
 * @property {boolean} [large] The projector view.
 * @property {Record<string, Zoom>} zoom By figure.
 * @property {Record<string, boolean>} hidden By legend group.
 * @property {string | null} [enlarged] The figure that fills the page.
 * @property {boolean} [playing]
 *
 * @property {string | null} [dialog] The dialog that is open.
 * @property {string} [numbers] The figure that the "numbers" dialog shows.
 * @property {{ fresh?: boolean, text?: string }} [editing] What the editor starts from.
 * @property {string | null} [remark] About the last download.
 *
 * @property {Upload} [upload]
 * @property {string} [missingUpload] The id of an upload that a link names and this browser does not have.
 * @property {FitRecord[]} fits
 */

export {};
