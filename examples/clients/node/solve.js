// Solves Max-Cut on the 5-cycle: node solve.js [HOST:PORT]

import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const definition = protoLoader.loadSync("wpmm/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../../proto", import.meta.url))],
  enums: String,
  longs: Number,
  defaults: true,
});
const { SolverService } = grpc.loadPackageDefinition(definition).wpmm.v1;
const address = process.argv[2] ?? "localhost:50051";
const client = new SolverService(address, grpc.credentials.createInsecure());

const maxcut = { vertices: 5, sources: [0, 1, 2, 3, 4], targets: [1, 2, 3, 4, 0] };
const large = new Map(); // Arrays that do not fit the result come before it, in chunks.

for await (const event of client.solve({ problem: { maxcut } })) {
  for (const step of event.progress) {
    console.log(`iteration ${step.iteration}: objective ${step.objective}`);
  }
  for (const { name, shape, offset, values } of event.chunks) {
    if (offset === 0) large.set(name, new Float64Array(shape.reduce((a, b) => a * b, 1)));
    large.get(name).set(values, offset);
  }
  if (event.result) {
    const { status, objective, bound, cut, arrays } = event.result;
    const side = large.get("side") ?? arrays.side.values;
    console.log(`${status} objective ${objective} bound ${bound} cut ${cut} side ${side.join(" ")}`);
  }
}
client.close();
