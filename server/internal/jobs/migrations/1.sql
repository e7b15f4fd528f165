-- The same statements serve SQLite and PostgreSQL. Times are milliseconds since 1970, kinds and states are
-- the numbers in jobs.proto, and requests, failures and results are protocol buffers.

CREATE TABLE rubeola_batch (
    id         TEXT PRIMARY KEY,
    owner      TEXT NOT NULL,
    client_key TEXT,
    digest     BYTEA NOT NULL,
    UNIQUE (owner, client_key)
);

CREATE TABLE rubeola_job (
    id        TEXT PRIMARY KEY,
    owner     TEXT NOT NULL,
    batch     TEXT NOT NULL REFERENCES rubeola_batch ON DELETE CASCADE,
    place     INTEGER NOT NULL,
    name      TEXT NOT NULL,
    kind      INTEGER NOT NULL,
    state     INTEGER NOT NULL,
    units     BIGINT NOT NULL,
    done      BIGINT NOT NULL DEFAULT 0 CHECK (done <= units),
    blocks    BIGINT NOT NULL DEFAULT 0,
    failure   BYTEA,
    retention BIGINT NOT NULL,
    submitted BIGINT NOT NULL,
    finished  BIGINT,
    expires   BIGINT
);
CREATE INDEX rubeola_job_by_owner ON rubeola_job (owner, id);
CREATE INDEX rubeola_job_by_batch ON rubeola_job (batch, place);
CREATE INDEX rubeola_job_by_expiry ON rubeola_job (expires);

-- Apart from rubeola_job, whose rows change often and so must be small.
CREATE TABLE rubeola_request (
    job  TEXT PRIMARY KEY REFERENCES rubeola_job ON DELETE CASCADE,
    data BYTEA NOT NULL
);

-- Work that remains. The id is that of the River job which alone may do it.
CREATE TABLE rubeola_task (
    id         BIGINT PRIMARY KEY,
    job        TEXT NOT NULL REFERENCES rubeola_job ON DELETE CASCADE,
    step       TEXT NOT NULL,
    first_unit BIGINT NOT NULL,
    units      BIGINT NOT NULL,
    beats      BIGINT NOT NULL DEFAULT 0,
    losses     INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX rubeola_task_by_job ON rubeola_task (job);

CREATE TABLE rubeola_piece (
    job        TEXT NOT NULL REFERENCES rubeola_job ON DELETE CASCADE,
    first_unit BIGINT NOT NULL,
    units      BIGINT NOT NULL,
    data       BYTEA NOT NULL,
    PRIMARY KEY (job, first_unit)
);

-- Each block holds whole ReadJobResultResponse messages, each after its length.
CREATE TABLE rubeola_result (
    job   TEXT NOT NULL REFERENCES rubeola_job ON DELETE CASCADE,
    block BIGINT NOT NULL,
    data  BYTEA NOT NULL,
    PRIMARY KEY (job, block)
);
