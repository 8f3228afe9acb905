#pragma once

#include "dissectors/dissection.h"

// For tests that compare two ways to dissect.
namespace sigverdict::test {

std::vector<std::string> all_trace_files();

/// The PDUs that are whole when they leave transport, each once.
std::vector<Pdu> pdus_in(const std::vector<std::string>& files);

/// With its hidden fields, which the reports leave out.
std::string listing(const Dissection& dissection);

}  // namespace sigverdict::test
