# Returns one antenna through each kind of ZMQ block, from port N + 2 k to the next, with tags of every type added.
import sys
import pmt
from gnuradio import blocks, gr, zeromq

values = [True, False, None, "text", 7, 2**40, 0.5, 1j, {"a": 1}, (1, "b"), [1, "b"]]
values = [pmt.to_pmt(value) for value in values] + [pmt.from_uint64(2**63), pmt.cons(pmt.PMT_T, pmt.PMT_F)]
for kind in "u8 s8 u16 s16 u32 s32 u64 s64 f32 f64 c32 c64".split():
    values.append(getattr(pmt, f"init_{kind}vector")(3, [1, 2, 3]))
tags = [gr.python_to_tag((n, pmt.intern("key"), value, pmt.intern("id"))) for n, value in enumerate(values)]

graph, kept = gr.top_block(), []
for k, (source, sink, passes_tags) in enumerate(
    [
        (zeromq.sub_source, zeromq.pub_sink, True),
        (zeromq.req_source, zeromq.rep_sink, True),
        (zeromq.pull_source, zeromq.push_sink, False),
    ]
):
    inlet, outlet = (f"tcp://127.0.0.1:{int(sys.argv[1]) + 2 * k + n}" for n in (0, 1))
    adder, tagged = blocks.add_cc(), blocks.vector_source_c([0] * 20000, True, 1, tags)
    ends = source(8, 1, inlet, 100, passes_tags), sink(8, 1, outlet, 100, passes_tags)
    graph.connect(ends[0], adder, ends[1])
    graph.connect(tagged, (adder, 1))
    kept += [adder, tagged, *ends]
graph.run()
