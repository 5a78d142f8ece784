// A model on loopback that speaks the APIs of Anthropic, OpenAI and Google, and says whatever `respond` tells it to.
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

const textOf = (content) =>
  typeof content === "string" ? content : content.map((part) => part.text ?? JSON.stringify(part)).join("\n");
const event = (data) => `${data.type ? `event: ${data.type}\n` : ""}data: ${JSON.stringify(data)}\n\n`;

/** Each reads a request as `{tools, results}`, and writes `{tool, input}` or `{text}` as a stream of events. */
const APIS = [
  {
    path: /\/messages$/,
    read: ({ tools = [], messages }) => ({
      tools: tools.filter((tool) => !tool.defer_loading),
      results: messages
        .flatMap(({ content }) => content)
        .flatMap((part) => (part.type === "tool_result" ? textOf(part.content) : [])),
    }),
    write({ tool, input, text }, id) {
      const usage = { input_tokens: 1, output_tokens: 1 };
      const block = tool ? { type: "tool_use", id, name: tool.name, input: {} } : { type: "text", text: "" };
      const delta = tool
        ? { type: "input_json_delta", partial_json: JSON.stringify(input) }
        : { type: "text_delta", text };
      return [
        {
          type: "message_start",
          message: { id, type: "message", role: "assistant", model: "mock", content: [], usage },
        },
        { type: "content_block_start", index: 0, content_block: block },
        { type: "content_block_delta", index: 0, delta },
        { type: "content_block_stop", index: 0 },
        { type: "message_delta", delta: { stop_reason: tool ? "tool_use" : "end_turn" }, usage },
        { type: "message_stop" },
      ];
    },
  },
  {
    path: /\/responses$/,
    read: ({ tools = [], input }) => ({
      tools: tools.flatMap(
        (tool) => tool.tools?.map(({ name }) => ({ name, namespace: tool.name })) ?? { name: tool.name ?? tool.type },
      ),
      results: input.flatMap((item) => (item.type === "function_call_output" ? textOf(item.output) : [])),
    }),
    write({ tool, input, text }, id) {
      const item = tool
        ? { type: "function_call", call_id: id, ...tool, arguments: JSON.stringify(input) }
        : { type: "message", role: "assistant", id, content: [{ type: "output_text", text }] };
      return [
        { type: "response.created", response: { id } },
        { type: "response.output_item.done", item },
        { type: "response.completed", response: { id } },
      ];
    },
  },
  {
    path: /:streamGenerateContent$/,
    read: ({ tools = [], contents }) => ({
      tools: tools.flatMap(({ functionDeclarations = [] }) => functionDeclarations),
      results: contents
        .flatMap(({ parts }) => parts)
        .flatMap(({ functionResponse }) =>
          functionResponse ? Object.values(functionResponse.response).join("\n") : [],
        ),
    }),
    write: ({ tool, input, text }) => [
      {
        candidates: [
          {
            content: { role: "model", parts: [tool ? { functionCall: { name: tool.name, args: input } } : { text }] },
            finishReason: "STOP",
          },
        ],
      },
    ],
  },
];

export async function startMockModel(respond) {
  let count = 0;
  const server = createServer(async (request, response) => {
    const api = APIS.find(({ path }) => request.method === "POST" && path.test(request.url.split("?")[0]));
    if (!api) return response.writeHead(404).end();
    const events = api.write(respond(api.read(await json(request))), `mock_${++count}`);
    response.writeHead(200, { "content-type": "text/event-stream" }).end(events.map(event).join(""));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}
