#pragma once

#include "model/error.h"

namespace sigverdict {

/// Whoever read standard output has left, as a pager does. That is their choice, and needs no message.
class ClosedPipe : public UserError {
 public:
  ClosedPipe() : UserError("cannot write to standard output: Broken pipe") {}
};

}  // namespace sigverdict
