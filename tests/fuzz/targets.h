#pragma once

#include "model/bytes.h"

// The parsers that this project wrote, each taking any bytes. Each returns how much it made of them.
namespace sigverdict::test {

/// A rule file: parsed, compiled, linted and printed.
std::size_t fuzz_rules(ByteView input);
std::size_t fuzz_keys(ByteView input);
/// A specification, as a file and as the XML inside one: read, and imported.
std::size_t fuzz_documents(ByteView input);
/// A pcap or pcapng stream, through the pre-filter: link layers, IP, fragments, TCP, SCTP, tunnels and ESP.
std::size_t fuzz_packets(ByteView input);
/// The same, and on through MAC, RLC, PDCP, NAS security headers and the values of SIP headers.
std::size_t fuzz_framings(ByteView input);

}  // namespace sigverdict::test
