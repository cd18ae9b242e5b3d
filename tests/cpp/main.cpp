#include <iostream>

#include "harness.hpp"
#include "sixlr/config.hpp"

// Runs every test, or those whose names hold the first argument.
int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  constexpr int kSkipped = 77;
  try {
    std::cout << "instruction set: " << sixlr::config().isa << '\n';
  } catch (const std::invalid_argument& error) {
    std::cout << error.what() << '\n';
    return kSkipped;
  }
  int passed = 0;
  int failed = 0;
  for (const auto& [name, body] : sixlr::test::cases()) {
    if (argc > 1 && std::string(name).find(argv[1]) == std::string::npos) continue;
    try {
      body();
      ++passed;
    } catch (const std::exception& error) {
      std::cout << name << ", " << error.what() << std::endl;  // NOLINT(performance-avoid-endl)
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 && passed > 0 ? 0 : 1;
}
