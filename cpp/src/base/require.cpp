#include "base/require.hpp"

#include <locale>
#include <sstream>

#include "base/floating_point.hpp"

namespace sixlr::detail {

std::string joined(std::initializer_list<MessagePart> parts) {
  const DefaultEnvironment environment;
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(3);
  for (const MessagePart& part : parts) part.write(stream);
  return stream.str();
}

void reject_with(std::initializer_list<MessagePart> parts) {
  throw std::invalid_argument(joined(parts));
}

}  // namespace sixlr::detail
