#include "server/console/assets.h"

#ifdef ROPEWALK_CONSOLE_FOLDER

// The assembler reads the files.
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a name.
#define ROPEWALK_EMBED(symbol, file)                                                          \
  asm(".pushsection .rodata\n" #symbol "_begin:\n.incbin \"" ROPEWALK_CONSOLE_FOLDER "/" file \
      "\"\n" #symbol "_end:\n.popsection");                                                   \
  extern "C" [[gnu::visibility("hidden")]] const char symbol##_begin[], symbol##_end[]
#define ROPEWALK_EMBEDDED(symbol) absl::string_view(symbol##_begin, symbol##_end - symbol##_begin)
// NOLINTEND(bugprone-macro-parentheses)

ROPEWALK_EMBED(ropewalk_page, "index.html");
ROPEWALK_EMBED(ropewalk_script, "main.js");
ROPEWALK_EMBED(ropewalk_style, "style.css");
ROPEWALK_EMBED(ropewalk_icon, "icon.svg");

#endif

namespace ropewalk::console {

std::span<const Asset> Assets() {
#ifdef ROPEWALK_CONSOLE_FOLDER
  static const Asset kAssets[] = {
      {"index.html", "text/html; charset=utf-8", ROPEWALK_EMBEDDED(ropewalk_page)},
      {"main.js", "text/javascript; charset=utf-8", ROPEWALK_EMBEDDED(ropewalk_script)},
      {"style.css", "text/css; charset=utf-8", ROPEWALK_EMBEDDED(ropewalk_style)},
      {"icon.svg", "image/svg+xml", ROPEWALK_EMBEDDED(ropewalk_icon)},
  };
  return kAssets;
#else
  return {};
#endif
}

}  // namespace ropewalk::console
