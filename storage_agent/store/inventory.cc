#include "storage_agent/store/inventory.h"

#include <iterator>

namespace ropewalk {

wire::DiskInventory MakeInventory(const DiskContents& contents, ObjectId after, size_t most,
                                  bool with_labels) {
  wire::DiskInventory inventory;
  inventory.mutable_catalog()->set_epoch(contents.catalog.epoch);
  inventory.mutable_catalog()->set_revision(contents.catalog.revision);
  for (; most > 0; --most) {
    const auto block = contents.blocks.upper_bound({after, UINT64_MAX});
    const auto label = contents.labels.upper_bound(after);
    const bool more_blocks = block != contents.blocks.end();
    const bool labelled =
        label != contents.labels.end() && (!more_blocks || label->first <= block->first.object);
    if (!labelled && !more_blocks) break;
    after = labelled ? label->first : block->first.object;
    wire::DiskInventory::Object& object = *inventory.add_objects();
    object.set_id(Raw(after));
    const auto [first, last] = BlocksOf(contents.blocks, after);
    object.set_blocks(std::distance(first, last));
    if (labelled) object.set_label(with_labels ? label->second : "");
  }
  return inventory;
}

}  // namespace ropewalk
