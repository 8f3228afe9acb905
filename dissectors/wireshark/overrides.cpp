// Functions that take the place of the libraries' own, which the dynamic linker allows. Wireshark gives the same
// dissections without them.
#include "dissectors/wireshark/overrides.h"

#include <dlfcn.h>
#include <glib.h>
#include <ws_version.h>
#include <wsutil/privileges.h>
#include <wsutil/wmem/wmem.h>

#include <algorithm>

// For root, Wireshark ignores the variables that hide its settings, and loads the system's Lua scripts and name tables.
extern "C" decltype(running_with_special_privs()) started_with_special_privs() { return {}; }

#if WIRESHARK_VERSION_MAJOR == 4 && WIRESHARK_VERSION_MINOR < 2
static bool was_asked_for_text = false;
bool sigverdict::copies_ascii_whole() { return was_asked_for_text; }

// Wireshark 4.0 converts every SIP header byte by byte, even if it is plain ASCII.
extern "C" guint8* get_utf_8_string(wmem_allocator_t* scope, const guint8* bytes, gint length) {
  static const auto original = reinterpret_cast<decltype(&get_utf_8_string)>(dlsym(RTLD_NEXT, "get_utf_8_string"));
  was_asked_for_text = true;
  const auto is_ascii = [](guint8 byte) { return byte < 0x80; };
  if (length <= 0 || !std::all_of(bytes, bytes + length, is_ascii)) return original(scope, bytes, length);
  auto* text = static_cast<guint8*>(wmem_alloc(scope, static_cast<std::size_t>(length) + 1));
  *std::copy_n(bytes, length, text) = 0;
  return text;
}
#else
bool sigverdict::copies_ascii_whole() { return true; }
#endif
