"""Submits a job to a Posteriori coordinator, and saves its posterior mean.

It needs NumPy, grpcio and grpcio-tools. From the repository's root:

    python3 -m grpc_tools.protoc -I proto --python_out=examples/python-client \\
        --grpc_python_out=examples/python-client posteriori.proto
    python3 examples/python-client/client.py job.json mean.npy --coordinator 127.0.0.1:7070

The job is JSON, and the files that it names are .npy. A token is taken from
$POSTERIORI_CLIENT_TOKEN. Interrupting this stops nothing, and running it again finds the same job.
"""

import argparse
import hashlib
import json
import os
import struct
import sys
from pathlib import Path

import grpc
import numpy as np
import posteriori_pb2 as messages
from posteriori_pb2_grpc import JobsStub

CHUNK_BYTES = 2**18
COMPLEX_KEYS = ("observation", "operator.coils")


def files_in(value, key=()):
    """Yields each .npy file of a job with its key, such as operator.kernel."""
    if isinstance(value, (dict, list)):
        for name, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from files_in(part, (*key, str(name)))
    elif isinstance(value, str) and value.endswith(".npy") and key != ("truth",):
        yield ".".join(key), value


def chunks_of(array):
    data = array.astype("<f4").tobytes()
    for start in range(0, len(data), CHUNK_BYTES):
        yield messages.ArrayChunk(shape=array.shape, data=data[start : start + CHUNK_BYTES])


def blob_chunks_of(array):
    """The array as a blob, which may hold complex values and NaN."""
    is_complex = np.iscomplexobj(array)
    parts = np.stack([array.real, array.imag], -1) if is_complex else array
    fields = [
        ("shape", "Int32Array", np.array(parts.shape, "<i4")),
        ("data", "Float32Array", parts.astype("<f4")),
        *([("isComplex", "number", np.ones(1, "<f8"))] if is_complex else []),
    ]
    listed = [{"path": [name], "type": kind, "length": values.size} for name, kind, values in fields]
    header = json.dumps(listed, separators=(",", ":")).encode()
    body = b"".join(values.tobytes() for _, _, values in fields)
    blob = b"PSTR" + struct.pack("<II", 1, len(header)) + header + body
    digest = hashlib.sha256(blob).hexdigest()
    for start in range(0, len(blob), CHUNK_BYTES):
        yield messages.UploadBlobRequest(id=digest, data=blob[start : start + CHUNK_BYTES])


def upload(jobs, job, key, array, metadata):
    if key not in COMPLEX_KEYS:
        if np.iscomplexobj(array):
            sys.exit(f"error: {key} is complex. Give real values.")
        return jobs.UploadArray(chunks_of(array), metadata=metadata)
    has_gaps = key == "observation" and job.get("nan") == "unobserved"
    if np.isinf(array).any() or (np.isnan(array).any() and not has_gaps):
        sys.exit(f'error: {key} is not finite. An observation may hold NaN with "nan": "unobserved".')
    return jobs.UploadBlob(blob_chunks_of(array), metadata=metadata)


def posterior_mean(jobs, job, folder, metadata):
    inputs = {}
    for key, name in files_in(job):
        stored = upload(jobs, job, key, np.load(folder / name), metadata)
        inputs[key] = messages.Input(id=stored.id)
    request = messages.SubmitRequest(job_json=json.dumps(job), inputs=inputs)
    job_id = jobs.Submit(request, metadata=metadata).id

    for status in jobs.Watch(messages.WatchRequest(id=job_id), metadata=metadata):
        state, progress = messages.Job.State.Name(status.state), status.progress
        print(state, progress.stage, f"{progress.done}/{progress.total}", status.note, file=sys.stderr)
    if status.state != messages.Job.DONE:
        sys.exit(f"error: the job is {state}. {status.failure.field} {status.failure.message}")
    for warning in json.loads(status.summary_json)["warnings"]:
        print("warning:", warning, file=sys.stderr)

    request = messages.FetchResultRequest(id=job_id, names=["mean"])
    chunks = list(jobs.FetchResult(request, metadata=metadata))
    return np.frombuffer(b"".join(chunk.data for chunk in chunks), "<f4").reshape(chunks[0].shape)


def open_channel(address, authority):
    options = [("grpc.enable_http_proxy", 0)]
    if authority:
        credentials = grpc.ssl_channel_credentials(authority.read_bytes())
        return grpc.secure_channel(address, credentials, options)
    if address.rpartition(":")[0] not in ("127.0.0.1", "localhost", "[::1]"):
        sys.exit("error: a coordinator on another host needs --tls-ca.")
    return grpc.insecure_channel(address, options)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", type=Path)
    parser.add_argument("mean", type=Path)
    parser.add_argument("--coordinator", default="127.0.0.1:7070")
    parser.add_argument("--tls-ca", type=Path)
    flags = parser.parse_args()

    token = os.environ.get("POSTERIORI_CLIENT_TOKEN", "").strip()
    metadata = [("authorization", f"Bearer {token}")] if token else []
    job = json.loads(flags.job.read_text())
    with open_channel(flags.coordinator, flags.tls_ca) as channel:
        try:
            mean = posterior_mean(JobsStub(channel), job, flags.job.parent, metadata)
        except grpc.RpcError as error:
            sys.exit(f"error: {error.code().name}: {error.details()}")
    np.save(flags.mean, mean)


if __name__ == "__main__":
    main()
