#pragma once

#include <stdexcept>

namespace sigverdict {

/// Bad usage, or a file that cannot be read or written. The text is shown as it is and the exit code is 2.
class UserError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace sigverdict
